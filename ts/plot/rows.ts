// Pictures of a frame's rows.
import * as Plot from '@observablehq/plot';
import { checkArgument } from '../frame/arguments.js';
import { COLOURS, checkPictureOptions, draw, type Figure, type Picture, type PictureOptions } from './figure.js';
import {
  axisOf,
  drawableRows,
  frameOf,
  lineRows,
  omissions,
  type Plottable,
  type Series,
  sampledRows,
  seriesOf,
} from './series.js';

export interface PredictionOptions extends PictureOptions {
  /** `label` by default. */
  labelCol?: string;
  /** `prediction` by default. */
  predictionCol?: string;
}

const channels = (x: Series, y: Series) => ({ x: (row: number) => x.values[row], y: (row: number) => y.values[row] });

function points(x: Series, y: Series): Figure & { rows: Uint32Array } {
  const rows = drawableRows(x, y);
  const drawn = sampledRows(rows, x, y);
  const style = drawn.length > 300 ? { r: 2, fillOpacity: 0.35 } : { r: 3, fillOpacity: 0.75 };
  return {
    rows,
    x: axisOf(rows, x),
    y: axisOf(rows, y),
    marks: [Plot.dot(drawn, { ...channels(x, y), ...style, fill: COLOURS[0] })],
    description: `Points of ${y.label} against ${x.label}`,
    note: omissions(x.values.length, rows.length, drawn.length),
  };
}

/** One column against another. Of many rows, it draws a sample that includes the extremes. */
export function scatter(data: Plottable, options: PictureOptions & { x: string; y: string }): Picture {
  checkPictureOptions('scatter', options, ['x', 'y']);
  const frame = frameOf(data);
  return draw(points(seriesOf(frame, options.x, 'x'), seriesOf(frame, options.y, 'y')), options);
}

/** How a column's values are spread, over `bins` equal bins: by default, up to 40. */
export function histogram(data: Plottable, options: PictureOptions & { x: string; bins?: number }): Picture {
  checkPictureOptions('histogram', options, ['x', 'bins']);
  const x = seriesOf(frameOf(data), options.x, 'x');
  const rows = drawableRows(x);
  const { bins = Math.min(40, Math.ceil(2 * Math.cbrt(rows.length))) } = options;
  checkArgument(Number.isInteger(bins) && bins >= 1 && bins <= 1000, 'histogram', 'bins', 'from 1 to 1000', bins);
  const [low, high] = axisOf(rows, x).extent;
  // Bins that held different counts of whole numbers would show a comb that is not in the data.
  const isWhole = (options.bins === undefined || low === high) && rows.every((row) => Number.isInteger(x.values[row]));
  const step = isWhole ? Math.ceil((high - low + 1) / bins) : (high - low) / bins || Math.abs(low) / 10;
  const start = isWhole ? low - 0.5 : low;
  const counts: number[] = Array(isWhole ? Math.ceil((high - low + 1) / step) : bins).fill(0);
  for (const row of rows) counts[Math.min(counts.length - 1, Math.floor((x.values[row] - start) / step))]++;
  const edge = (bin: number) => start + bin * step;
  const bars = { x1: (_: number, bin: number) => edge(bin), x2: (_: number, bin: number) => edge(bin + 1), y: counts };
  const figure: Figure = {
    x: { ...x, extent: [start, edge(counts.length)] },
    y: { label: 'rows', extent: [0, Math.max(...counts)], isWhole: true },
    marks: [Plot.rectY(counts, { ...bars, fill: COLOURS[0], insetRight: counts.length > 100 ? 0 : 1 })],
    description: `Histogram of ${x.label}`,
    note: omissions(x.values.length, rows.length),
  };
  return draw(figure, options);
}

function scoredSeries(data: Plottable, options: PredictionOptions): [actual: Series, predicted: Series] {
  const { labelCol = 'label', predictionCol = 'prediction' } = options;
  const frame = frameOf(data);
  return [
    { ...seriesOf(frame, labelCol, 'labelCol'), label: `actual ${labelCol}`, isWhole: false },
    { ...seriesOf(frame, predictionCol, 'predictionCol'), label: `predicted ${labelCol}` },
  ];
}

/**
 * A scored frame's labels beside its predictions. As `points` (the default), a perfect model lies on the diagonal. As
 * `lines`, both run along the rows, or along the column `x`.
 */
export function actualVsPredicted(
  scored: Plottable,
  options: PredictionOptions & { as?: 'points' | 'lines'; x?: string } = {},
): Picture {
  checkPictureOptions('actualVsPredicted', options, ['labelCol', 'predictionCol', 'as', 'x']);
  const { as = options.x === undefined ? 'points' : 'lines', labelCol = 'label' } = options;
  const isValid = as === 'lines' || (as === 'points' && options.x === undefined);
  checkArgument(isValid, 'actualVsPredicted', 'as', '"points" or "lines", and "lines" if x is set', as);
  const both = scoredSeries(scored, options);
  const [actual, predicted] = both;
  if (as === 'points') {
    const figure = points(predicted, actual);
    const { extent } = axisOf(figure.rows, actual, predicted);
    const diagonal = Plot.line(extent, { x: extent, y: extent, stroke: COLOURS[1] });
    const axes = { x: { ...figure.x, extent }, y: { ...figure.y, extent } };
    return draw({ ...figure, ...axes, marks: [...figure.marks, diagonal] }, options);
  }
  const x: Series =
    options.x === undefined
      ? { label: 'row', values: actual.values.map((_, row) => row), isWhole: true }
      : seriesOf(frameOf(scored), options.x, 'x');
  const rows = drawableRows(x, ...both);
  const figure: Figure = {
    x: axisOf(rows, x),
    y: { ...axisOf(rows, ...both), label: labelCol },
    marks: both.map((y, index) =>
      Plot.line(lineRows(rows, x, y), { ...channels(x, y), stroke: COLOURS[index], strokeOpacity: 0.85 }),
    ),
    legend: ['actual', 'predicted'],
    description: `Lines of ${actual.label} and ${predicted.label} along ${x.label}`,
    note: omissions(x.values.length, rows.length),
  };
  return draw(figure, options);
}

/** Each row's error against its prediction. A bend or a funnel shows something that the model misses. */
export function residuals(scored: Plottable, options: PredictionOptions = {}): Picture {
  checkPictureOptions('residuals', options, ['labelCol', 'predictionCol']);
  const [actual, predicted] = scoredSeries(scored, options);
  const errors = actual.values.map((value, row) => value - predicted.values[row]);
  const figure = points(predicted, { label: 'actual − predicted', values: errors });
  const [low, high] = figure.y.extent;
  const y = { ...figure.y, extent: [Math.min(low, 0), Math.max(high, 0)] as const };
  return draw(
    { ...figure, y, marks: [...figure.marks, Plot.ruleY([0], { stroke: COLOURS[1], strokeWidth: 1.5 })] },
    options,
  );
}
