// Ridge regression on a wide table: a song's year from ninety measures of its sound.
//   node examples/song-year.mjs [YearPredictionMSD.txt]
// The file is the YearPredictionMSD data set of the UCI Machine Learning Repository (Bertin-Mahieux).
// Without it, this predicts a car's year from its measurements.
import * as af from 'arrowfit';
import { actualVsPredicted, contributions } from 'arrowfit/plot';
import { savePicture, vegaData } from './files.mjs';

const path = process.argv[2];
const table = path
  ? await af.readCsv(path)
  : (await af.readJson(vegaData('cars.json')))
      .selectExpr('year(Year) AS year', '* EXCEPT (Name, Origin, Year)')
      .dropna();
table.sample(0.02, { seed: 1 }).show(5);

const [year, ...inputCols] = table.columns;
const doubles = table.select(table.columns.map((name) => af.col(name).cast('double'))).withColumnRenamed(year, 'label');
const data = new af.VectorAssembler({ inputCols, outputCol: 'features' }).transform(doubles);
const [train, test] = data.randomSplit([0.8, 0.2], { seed: 1 });

const model = await new af.LinearRegression({ maxIter: 10, regParam: 0.3 }).fit(train);
console.log('RMSE:', model.summary.rootMeanSquaredError, 'r2:', model.summary.r2);
console.log('Coefficients:', model.coefficients, 'Intercept:', model.intercept);
savePicture('song-year-predictions', actualVsPredicted(model.transform(test)));
savePicture('song-year-contributions', contributions(model, test));
