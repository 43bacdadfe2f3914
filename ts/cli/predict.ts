import { runSync } from '../backend/task.js';
import { ArrowfitError } from '../errors.js';
import { BatchSource } from '../frame/batch-source.js';
import type { DataFrame, Entry } from '../frame/data-frame.js';
import { col, lit, when } from '../frame/expression.js';
import { takeRows } from '../frame/take.js';
import { numberColumn } from '../frame/wrap.js';
import * as io from '../io/index.js';
import { countText } from '../plot/format.js';
import { inBatch } from '../stage/batches.js';
import type { Transformer } from '../stage/transformer.js';
import type { Command, Outcome, Session } from './command.js';
import { Namer } from './features.js';
import {
  checkNotTerminal,
  checkOutputs,
  formatOfName,
  OVERWRITE_FLAG,
  READ_FLAGS,
  readModel,
  scanData,
  withFlags,
} from './files.js';
import { type Arguments, UsageError } from './flags.js';
import { bullets, wrapped } from './layout.js';
import { ASSEMBLE_FLAG, inputFor } from './model-input.js';

const WRITERS = { csv: io.writeCsv, parquet: io.writeParquet, arrow: io.writeArrow, json: io.writeJson };
const OUT_FORMATS = Object.keys(WRITERS) as (keyof typeof WRITERS)[];

/** What the model adds for the user, as opposed to for its own later stages. */
function resultsOf(model: Transformer, input: DataFrame, scored: DataFrame): Entry[] {
  const read = new Set(model.flows()?.flatMap(({ reads }) => reads));
  const { predictionColumn } = model;
  return scored.entries.filter(([name]) => !input.has(name) && (name === predictionColumn || !read.has(name)));
}

/** The results in the places of the rows that they came from, and null for the rows that a stage skipped. */
function spread(results: DataFrame, places: ArrayLike<number>, rows: number): Entry[] {
  if (results.count() === 0) {
    return results.derive([], rows).select(results.schema.map(({ name, type }) => lit(null).cast(type).alias(name)))
      .entries;
  }
  const [from, isScored] = [new Uint32Array(rows), new Uint8Array(rows)];
  for (let index = 0; index < places.length; index++) [from[places[index]], isScored[places[index]]] = [index, 1];
  const flag = new Namer(results.columns).fresh('isScored');
  const all = runSync(takeRows(results, from)).append([flag, numberColumn(isScored)]);
  return all.select(results.columns.map((name) => when(col(flag).equalTo(1), col(name)).alias(name))).entries;
}

/** The input's own columns and rows, with the model's results beside them. */
class Predictions extends BatchSource {
  readonly source = undefined;
  readonly warnings = new Set<string>();
  skipped = 0;

  constructor(
    private readonly model: Transformer,
    private readonly input: BatchSource | DataFrame,
    private readonly args: Arguments,
    private readonly session: Session,
  ) {
    super();
  }

  async #score(batch: DataFrame): Promise<DataFrame> {
    const { model, session } = this;
    const input = inputFor(batch, model, this.args);
    const scored = await model.transformAsync(input, { signal: session.signal });
    for (const warning of scored.warnings) if (!batch.warnings.includes(warning)) this.warnings.add(warning);
    const results = resultsOf(model, input, scored);
    if (scored.count() === batch.count()) return batch.append(...results);
    this.skipped += batch.count() - scored.count();
    // Numbering the rows shows which of them came through.
    const place = new Namer([...input.columns, ...scored.columns]).fresh('row');
    const numbered = input.append([place, numberColumn(new Int32Array(batch.count()).map((_, row) => row))]);
    const kept = await model.transformAsync(numbered, { signal: session.signal });
    if (kept.has(place) && results.every(([, { type }]) => type !== 'vector')) {
      return batch.append(...spread(scored.derive(results), kept.column(place).toArray(), batch.count()));
    }
    const message = 'this model skips rows, and its results cannot be lined up with the input. Use transform in code.';
    throw new ArrowfitError('UNSUPPORTED', message);
  }

  async *read(): AsyncIterable<DataFrame> {
    const { input, session } = this;
    const report = (fraction: number) => session.progress('predicting', fraction);
    let firstRow = 0;
    for await (const batch of input instanceof BatchSource ? input.read({ signal: session.signal, report }) : [input]) {
      yield await this.#score(batch).catch((error) => Promise.reject(inBatch(error, firstRow)));
      firstRow += batch.count();
    }
  }
}

async function run(args: Arguments, session: Session): Promise<Outcome> {
  const { signal } = session;
  const out = args.text('out') ?? '-';
  const usedStdout = out === '-';
  const format = args.choice('out-format', OUT_FORMATS) ?? formatOfName(out) ?? 'csv';
  if (format === 'libsvm') throw new UsageError(`predictions can be written as ${OUT_FORMATS.join(', ')}.`);
  if (usedStdout && (format === 'parquet' || format === 'arrow')) checkNotTerminal(format);
  checkOutputs(args, 'out');
  const model = await readModel(args.positionals[0], signal);
  const input = await scanData(args.positionals[1], args, signal);
  // A bar would be drawn among the rows.
  const own = usedStdout && process.stdout.isTTY ? { signal, progress: () => {} } : session;
  const predictions = new Predictions(model, input, args, own);
  const written = await WRITERS[format](predictions, usedStdout ? process.stdout : out, {
    signal,
    overwrite: args.has('overwrite'),
  });
  const { skipped } = predictions;
  const warnings = [...new Set([...written.warnings.map(withFlags), ...predictions.warnings])];
  if (skipped > 0) warnings.push(`The model skips ${countText(skipped, 'row')}, whose results are left empty.`);
  const summary = usedStdout ? [] : wrapped(`Wrote ${countText(written.rows, 'row')} to ${out}`);
  return {
    usedStdout,
    json: { rows: written.rows, skipped, out, warnings },
    lines: [...summary, ...bullets(warnings)],
  };
}

export const predict: Command = {
  summary: "Write the data's rows with a prediction beside each.",
  operands: ['MODEL', 'DATA'],
  example: 'arrowfit predict homes.arrowfit new.csv --out scored.parquet',
  flags: {
    Flags: {
      out: { value: 'FILE', doc: 'Where to write. The default is standard output.' },
      'out-format': {
        value: 'NAME',
        doc: `One of ${OUT_FORMATS.join(', ')}. By default, the file's extension, or csv.`,
      },
      ...ASSEMBLE_FLAG,
      ...OVERWRITE_FLAG,
    },
    ...READ_FLAGS,
  },
  run,
};
