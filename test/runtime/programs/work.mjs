// Data and fits for the programs beside this file, and for their tests.
import { DataFrame, GBTRegressor, LinearRegression, Pipeline, VectorAssembler } from 'arrowfit';

/** The label is 2x + 1. `make` gives the buffer behind x. */
export function line(rows, make = (bytes) => new ArrayBuffer(bytes)) {
  const x = new Float64Array(make(8 * rows), 0, rows);
  for (let row = 0; row < rows; row++) x[row] = (row * 7) % 101;
  return { x, frame: DataFrame.fromColumns({ x, label: x.map((value) => 2 * value + 1) }) };
}

const over = (regressor) =>
  new Pipeline({ stages: [new VectorAssembler({ inputCols: ['x'], outputCol: 'features' }), regressor] });

export const linear = (params) => over(new LinearRegression(params));
export const boosted = (maxIter) => over(new GBTRegressor({ maxIter }));

/** Starts a fit that would take hours, and resolves once the core is at work on it. */
export function startEndlessFit(frame, signal) {
  return new Promise((resolve, reject) => {
    const estimator = new GBTRegressor({ maxIter: 1_000_000 });
    const onProgress = ({ stage, fraction }) => {
      // Progress comes in thousandths, which this fit takes long to reach, so the start has to do.
      if (stage === 'GBTRegressor' && fraction < 1) setTimeout(resolve, 150, { outcome });
    };
    const assembled = new VectorAssembler({ inputCols: ['x'], outputCol: 'features' }).transform(frame);
    const outcome = estimator.fit(assembled, { signal, onProgress }).then(
      () => 'finished',
      (error) => (error.code === 'CANCELLED' ? error.code : reject(error)),
    );
  });
}
