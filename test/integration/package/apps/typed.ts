import { DataFrame, LinearRegression, loadModel, type PipelineModel } from 'arrowfit';
import * as plot from 'arrowfit/plot';
import { loadSparkModel } from 'arrowfit/spark';

export async function use(): Promise<unknown[]> {
  const model = await new LinearRegression({ regParam: 0.1 }).fit(DataFrame.fromRows([]));
  const coefficients: Float64Array = model.coefficients;
  // @ts-expect-error A misspelt param does not compile.
  new LinearRegression({ regParm: 0.1 });
  return [coefficients, (await loadModel<PipelineModel>('homes.arrowfit')).stages, plot, loadSparkModel];
}
