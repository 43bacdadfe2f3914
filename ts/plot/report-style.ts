export const REPORT_STYLE = `
body { margin: 0; background: #f4f6f8; color: #1f2933; font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1120px; margin: 0 auto; padding: 28px 20px 48px; }
h1 { margin: 0; font-size: 26px; line-height: 1.25; }
h2 { margin: 30px 0 10px; font-size: 18px; }
h1, p, li, dd, summary { overflow-wrap: anywhere; }
p { margin: 4px 0; }
ul { margin: 0; padding-left: 20px; }
.quiet, figcaption, dt, thead th { color: #52606d; }
.card, figure { margin: 0; padding: 14px 16px; background: #fff; border: 1px solid #dde3e9; border-radius: 8px; }
.card { overflow-x: auto; }
.warnings { background: #fff8eb; border-color: #e8b765; }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 16px; }
figure { display: flex; flex-direction: column; justify-content: space-between; break-inside: avoid; }
figure svg { width: 100%; }
figcaption { margin-top: 6px; font-size: 13px; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; text-align: left; }
thead th { font-size: 13px; font-weight: 600; }
tbody td { border-top: 1px solid #e8ecf0; }
.number { text-align: right; white-space: nowrap; }
.best { background: #edf3fc; font-weight: 600; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: 2px 18px; margin: 0; }
dd { margin: 0; }
details { margin-top: 6px; }
details dl { margin: 4px 0 8px 18px; font-size: 13px; }
summary { cursor: pointer; }
`;
