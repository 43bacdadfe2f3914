// SGD against a tree on hourly rentals: one-hot features, a log target, and sweeps of each param.
//   node examples/bike-sharing.mjs [hour.csv]
// The file is in the Bike Sharing data set of the UCI Machine Learning Repository (Fanaee-T and Gama).
// Without it, this predicts the count of unemployed people by industry and month.
import * as af from 'arrowfit';
import { histogram, metricByParam } from 'arrowfit/plot';
import { savePicture, vegaData } from './files.mjs';

const path = process.argv[2];
const table = path ? await af.readCsv(path) : await af.readJson(vegaData('unemployment-across-industries.json'));
const categories = (path ? 'season yr mnth hr holiday weekday workingday weathersit' : 'series year month').split(' ');
const numbers = path ? ['temp', 'atemp', 'hum', 'windspeed'] : [];
const [indices, oneHots] = ['Index', 'OneHot'].map((suffix) => categories.map((name) => name + suffix));
const stages = [
  new af.StringIndexer({ inputCols: categories, outputCols: indices }),
  new af.OneHotEncoder({ inputCols: indices, outputCols: oneHots, dropLast: false }),
  new af.VectorAssembler({ inputCols: [...oneHots, ...numbers], outputCol: 'features' }),
  new af.VectorAssembler({
    inputCols: path ? [...categories, ...numbers] : ['seriesIndex', 'year', 'month'],
    outputCol: 'raw',
  }),
];
const data = (await new af.Pipeline({ stages }).fit(table))
  .transform(table)
  .withColumn('label', path ? 'cnt' : 'count');
const shapes = data.selectExpr('label', 'ln(label) AS log', 'sqrt(label) AS sqrt');
for (const x of shapes.columns) savePicture(`bike-${x}`, histogram(shapes, { x }));

const [train, test] = data.randomSplit([0.8, 0.2], { seed: 42 });
const sgd = new af.LinearRegressionWithSGD({ iterations: 10, step: 0.1 });
const tree = new af.DecisionTreeRegressor({ featuresCol: 'raw' });
const { depth, numNodes } = await tree.fit(train);
console.log(`The tree has depth ${depth} and ${numNodes} nodes.`);

const toLog = new af.SQLTransformer({ statement: 'SELECT *, ln(label) AS log FROM __THIS__' });
const back = new af.SQLTransformer({ statement: 'SELECT *, exp(prediction) AS prediction FROM __THIS__' });
for (const [name, plain] of Object.entries({ SGD: sgd, tree })) {
  const onLog = new af.Pipeline({ stages: [toLog, plain.copy({ labelCol: 'log' }), back] });
  console.log(`\n${name}\n${new af.RegressionMetrics((await plain.fit(train)).transform(test))}`);
  console.log(`\n${name} on the log\n${new af.RegressionMetrics((await onLog.fit(train)).transform(test))}`);
}

const evaluator = new af.RegressionEvaluator({ metricName: 'rmsle' });
/** @type {<P extends object>(estimator: af.Estimator<P>, param: keyof P & string, values: P[keyof P & string][]) => Promise<void>} */
const sweep = async (estimator, param, values) => {
  const estimatorParamMaps = new af.ParamGridBuilder().addGrid(estimator, param, values).build();
  const search = await new af.TrainValidationSplit({ estimator, estimatorParamMaps, evaluator }).fit(train);
  savePicture(`bike-${param}`, metricByParam(search, { logX: param !== 'maxDepth' }));
};
await sweep(sgd.copy({ step: 0.01 }), 'iterations', [1, 5, 10, 20, 50, 100]);
await sweep(sgd, 'step', [0.01, 0.025, 0.05, 0.1]);
await sweep(sgd.copy({ regType: 'l2' }), 'regParam', [0, 0.01, 0.1, 1, 5, 10]);
await sweep(tree, 'maxDepth', [1, 2, 3, 4, 5, 10, 20]);
await sweep(tree, 'maxBins', [2, 4, 8, 16, 32, 64, 100]);

for (const regType of /** @type {const} */ (['l1', 'l2'])) {
  const { coefficients } = await sgd.copy({ regType, regParam: 10 }).fit(train);
  console.log(`Zero weights under ${regType}: ${coefficients.filter((weight) => weight === 0).length}`);
}
