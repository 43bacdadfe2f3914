const CELLS = 24;
const MILLISECONDS_PER_FRAME = 80;

/** A line that is redrawn in place on a terminal. Anywhere else it writes nothing. */
export class ProgressBar {
  #drawnAt = 0;

  constructor(private readonly stream: NodeJS.WriteStream) {}

  update(activity: string, fraction: number): void {
    if (!this.stream.isTTY || process.env.TERM === 'dumb' || Date.now() - this.#drawnAt < MILLISECONDS_PER_FRAME)
      return;
    this.#drawnAt = Date.now();
    const bar = '#'.repeat(Math.round(CELLS * fraction)).padEnd(CELLS, '.');
    const line = `[${bar}] ${String(Math.floor(100 * fraction)).padStart(3)}% ${activity}`;
    this.stream.write(`\r${line.slice(0, (this.stream.columns || 80) - 1)}\x1b[K`);
  }

  clear(): void {
    if (this.#drawnAt > 0) this.stream.write('\r\x1b[K');
    this.#drawnAt = 0;
  }
}
