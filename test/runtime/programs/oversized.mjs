// Gives the library one input that claims to be huge, and prints the outcome and the peak memory in MB.
import { gzipSync } from 'node:zlib';
import { call, runSync } from '../../../dist/backend/task.js';
import * as af from '../../../dist/index.js';
import { decodeModelFile, encodeModelFile } from '../../../dist/stage/model-file.js';

const BILLION = 1_000_000_000;
const frameOf = af.DataFrame.fromColumns;

/** The file of a tree that splits once, on a category. */
async function treeFile() {
  const indexer = af.StringIndexerModel.fromLabels(['a', 'b', 'c'], { inputCol: 'kind', outputCol: 'index' });
  const indexed = indexer.transform(frameOf({ kind: ['a', 'b', 'c'], label: [0, 0, 9] }));
  const assembled = new af.VectorAssembler({ inputCols: ['index'], outputCol: 'features' }).transform(indexed);
  return (await new af.DecisionTreeRegressor().fit(assembled)).toBytes();
}

async function treeClaiming(change) {
  const record = decodeModelFile(await treeFile());
  change(record.state);
  return af.loadModel(encodeModelFile(record));
}

const withBillionCategories = () =>
  treeClaiming(({ forest }) => {
    forest.arity[0] = BILLION;
    forest.flags[0] = 3;
  });

const withBillionFeatures = () =>
  treeClaiming((state) => {
    state.featureNames = undefined;
    state.numFeatures = state.forest.numFeatures = BILLION;
  });

/** Members of a gzip follow one another, so about 16 MB unpack to 16 GB. */
const gzipOf = (line) => Buffer.concat(Array(1024).fill(gzipSync(line.repeat(2 ** 24 / line.length))));

const INPUTS = {
  async 'an array of a billion nodes'() {
    const text = Buffer.from(await treeFile()).toString('latin1');
    // The claim takes the place of the offset, so that the header keeps its length.
    const claim = (whole) => `"offset":0,"length":1e9`.padEnd(whole.length);
    const file = Buffer.from(text.replace(/(?<="prediction":\{[^}]*)"offset":\d+,"length":\d+/, claim), 'latin1');
    file.set(runSync(call('data.checksum', file.subarray(0, -8))), file.length - 8);
    return af.loadModel(file);
  },
  'a tree of a billion nodes': () => treeClaiming(({ forest }) => forest.treeStarts.set([0, BILLION])),
  'a billion categories, as text': async () => (await withBillionCategories()).toDebugString(),
  'a billion categories, as nodes': async () => (await withBillionCategories()).rootNode,
  'a billion feature names': async () => (await withBillionFeatures()).featureNames,
  'a billion importances': async () => (await withBillionFeatures()).featureImportances,
  'brackets 100,000 deep': () => frameOf({ x: [1] }).withColumn('y', `${'('.repeat(1e5)}x${')'.repeat(1e5)}`),
  'a sum 100,000 deep': () => frameOf({ x: [1] }).withColumn('y', `x${'+x'.repeat(1e5)}`),
  'a formula 100,000 deep': () =>
    new af.RFormula({ formula: `y ~ ${'('.repeat(1e5)}x${')'.repeat(1e5)}` }).fit(frameOf({ x: [1], y: [1] })),
  'JSON 100,000 deep': () => af.readJson(Buffer.from(`{"a":${'['.repeat(1e5)}`)),
  'an expansion to a billion columns': () =>
    new af.PolynomialExpansion({ inputCol: 'v', degree: 3 }).transform(frameOf({ v: [Array(1816).fill(1)] })),
  'a one-hot of a billion categories': () =>
    new af.OneHotEncoder({ inputCol: 'i', outputCol: 'o' }).fit(frameOf({ i: [0, BILLION] })),
  '16 GB of CSV in a gzip': () => af.readCsv(gzipOf('1,2,3,4\n')),
  '16 GB of one field in a gzip': () => af.readCsv(gzipOf('x')),
  '16 GB of JSON in a gzip': () => af.readJson(gzipOf('{"a":1}\n')),
  '16 GB of LIBSVM in a gzip': () => af.readLibsvm(gzipOf('1 1:2.5\n')),
  'a gzip of a gzip': () => af.readCsv(gzipSync(gzipOf('1,2,3,4\n'))),
};

const name = process.argv[2];
if (name === undefined) console.log(JSON.stringify(Object.keys(INPUTS)));
else {
  await af.init();
  const { code } = await (async () => INPUTS[name]())().catch((error) => error);
  console.log(JSON.stringify({ code, peak: process.resourceUsage().maxRSS / 1024 }));
}
