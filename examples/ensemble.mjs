// Stacking in one pipeline: a forest and a GLM predict, and a second forest learns from their predictions.
//   node examples/ensemble.mjs [any.csv label]
// Any table with numeric columns will do. Without one, this predicts Seattle's daily high temperature.
import * as af from 'arrowfit';
import { actualVsPredicted, importances } from 'arrowfit/plot';
import { savePicture, vegaData } from './files.mjs';

const [path, target = path ? 'label' : 'temp_max'] = process.argv.slice(2);
const table = await af.readCsv(path ?? vegaData('seattle-weather.csv'));
const numeric = table.schema.filter(({ name, type }) => name !== target && /double|integer|long/.test(type));
const inputCols = numeric.map(({ name }) => name);
const data = table.select(inputCols, target).withColumnRenamed(target, 'label').dropna();
const [train, test] = data.randomSplit([0.8, 0.2], { seed: 1 });

const forest = new af.RandomForestRegressor({ numTrees: 100, predictionCol: 'rf1' });
const glm = new af.GeneralizedLinearRegression({ family: 'gaussian', predictionCol: 'glr' });
console.log(`${glm.explainParams()}\n\n${forest.explainParams()}\n`);

const stages = [
  new af.VectorAssembler({ inputCols, outputCol: 'features' }),
  forest,
  glm,
  new af.VectorAssembler({ inputCols: ['rf1', 'glr'], outputCol: 'stacked' }),
  new af.RandomForestRegressor({ featuresCol: 'stacked', numTrees: 100 }),
];
const model = await new af.Pipeline({ stages }).fit(train);
const scored = model.transform(test);
for (const predictionCol of ['rf1', 'glr', 'prediction']) {
  console.log(`RMSE of ${predictionCol}:`, new af.RegressionEvaluator({ predictionCol }).evaluate(scored));
}
savePicture('ensemble-predictions', actualVsPredicted(scored));
savePicture('ensemble-importances', importances(model));
