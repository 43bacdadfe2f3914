// Price from area, then from five features: a pipeline, cross-validation, and a saved model with its lineage.
//   node examples/apartments.mjs [aptos.csv]
// The file is Dados/aptos.csv in github.com/rafaelsakurai/ExemplosCienciaDados; a webhdfs:// address works too.
// Without it, this predicts penguins' body mass.
import * as af from 'arrowfit';
import { actualVsPredicted, metricByParam, scatter } from 'arrowfit/plot';
import { outPath, savePicture, vegaData } from './files.mjs';

const path = process.argv[2];
const schema = 'area DOUBLE, price DOUBLE, rooms INT, parking INT, renovated INT, district STRING';
const data = path ? await af.readCsv(path, { schema }) : (await af.readJson(vegaData('penguins.json'))).dropna();
const [labelCol, category, x, ...others] = path
  ? ['price', 'district', 'area', 'rooms', 'parking', 'renovated']
  : ['Body Mass (g)', 'Species', 'Flipper Length (mm)', 'Beak Length (mm)', 'Beak Depth (mm)'];
data.printSchema();
data.show(5);
savePicture('apartments-data', scatter(data, { x, y: labelCol }));

const [train, test] = data.randomSplit([0.7, 0.3], { seed: 1 });
const lr = new af.LinearRegression({ labelCol, maxIter: 10, regParam: 0.3, elasticNetParam: 0.8 });
const evaluator = new af.RegressionEvaluator({ labelCol });
const oneFeature = new af.VectorAssembler({ inputCols: [x], outputCol: 'features' });
const line = (await new af.Pipeline({ stages: [oneFeature, lr] }).fit(train)).transform(test);
console.log('RMSE with one feature:', evaluator.evaluate(line));
savePicture('apartments-line', actualVsPredicted(line, { labelCol, x }));

const indexer = new af.StringIndexer({ inputCol: category, outputCol: 'index', handleInvalid: 'keep' });
const assembler = oneFeature.copy({ inputCols: [x, ...others, 'index'] });
const estimator = new af.Pipeline({ stages: [indexer, assembler, lr] });
const estimatorParamMaps = new af.ParamGridBuilder().addGrid(lr, 'regParam', [0, 0.5, 1]).build();
const validator = new af.CrossValidator({ estimator, evaluator, estimatorParamMaps, numFolds: 5 });
const model = await validator.fit(train, { version: '2', notes: 'Adds the other features.' });
savePicture('apartments-tuning', metricByParam(model));

const scored = model.transform(test);
console.log('MSE with all features:', evaluator.copy({ metricName: 'mse' }).evaluate(scored));
console.log('RMSE with all features:', evaluator.evaluate(scored));
await af.writeCsv(scored.drop('index', 'features'), outPath('apartments-predictions.csv'));

await model.save(outPath('apartments.arrowfit'), { overwrite: true });
const loaded = await af.loadModel(outPath('apartments.arrowfit'));
console.log(`Version ${loaded.lineage?.version}, from ${loaded.lineage?.data.source}`);
console.log('It predicts', loaded.predictRow(test.limit(1).toRows()[0]));
