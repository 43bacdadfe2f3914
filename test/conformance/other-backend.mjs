// Run as a process: fits and scores on the backend that its environment names, and writes the results.
import { readFileSync, writeFileSync } from 'node:fs';
import { deserialize, serialize } from 'node:v8';
import { backend, DataFrame, loadModel } from 'arrowfit';

const [, , path] = process.argv;
const { table, cases } = deserialize(readFileSync(path));
const frame = DataFrame.fromArrow(table);
const results = new Map();
for (const [name, { pipeline, model }] of cases) {
  const fitted = await (await loadModel(pipeline)).fit(frame);
  const rows = (await loadModel(model)).transform(frame).toRows();
  const plain = rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([key, value]) => [key, value?.toArray?.() ?? value])),
  );
  results.set(name, { fitted: fitted.toBytes(), rows: plain });
}
writeFileSync(path, serialize({ backend: backend(), results }));
