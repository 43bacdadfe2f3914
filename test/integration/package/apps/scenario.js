// What each runtime is asked to do. It takes the library as an argument, so that it can come by import or require.

const DISTRICTS = { Centre: 90, Harbour: 40, North: 0, Ängby: -25 };

/** Prices are exactly linear in these, so least squares has a known answer. */
export function homes(count) {
  return Array.from({ length: count }, (_, row) => {
    const [area, rooms, age] = [30 + ((row * 37) % 101), 1 + (row % 5), (row * 11) % 53];
    const district = Object.keys(DISTRICTS)[((row * row) % 7) % 4];
    return { area, rooms, age, district, price: 50 + 3 * area + 8 * rooms - 0.5 * age + DISTRICTS[district] };
  });
}

export const UNSEEN = homes(420).slice(400);

export function pipelineOf(arrowfit, regressor) {
  const { OneHotEncoder, Pipeline, StringIndexer, VectorAssembler } = arrowfit;
  return new Pipeline({
    stages: [
      new StringIndexer({ inputCol: 'district', outputCol: 'index' }),
      new OneHotEncoder({ inputCol: 'index', outputCol: 'hot' }),
      new VectorAssembler({ inputCols: ['area', 'rooms', 'age', 'hot'], outputCol: 'features' }),
      regressor,
    ],
  });
}

function predictions(arrowfit, model) {
  const batch = model.transform(arrowfit.DataFrame.fromRows(UNSEEN)).column('prediction');
  return { batch: [...batch], byRow: UNSEEN.map((row) => model.predictRow(row)) };
}

async function mapValues(object, change) {
  return Object.fromEntries(
    await Promise.all(Object.entries(object).map(async ([name, value]) => [name, await change(value)])),
  );
}

/** Fits three pipelines, and scores with them and with `foreign`, the models of another runtime's report. */
export async function scenario(arrowfit, foreign = {}) {
  await arrowfit.init();
  const rows = homes(400);
  const csv = [Object.keys(rows[0]), ...rows.map(Object.values)].join('\n');
  const table = await arrowfit.readCsv(new TextEncoder().encode(csv));
  const regressors = {
    linear: new arrowfit.LinearRegression({ labelCol: 'price' }),
    boosted: new arrowfit.GBTRegressor({ labelCol: 'price', maxIter: 10 }),
    logLink: new arrowfit.GeneralizedLinearRegression({ labelCol: 'price', family: 'gamma', link: 'log' }),
  };
  const models = await mapValues(regressors, (regressor) => pipelineOf(arrowfit, regressor).fit(table));
  const loaded = await mapValues(foreign, (bytes) => arrowfit.loadModel(Uint8Array.from(bytes)));
  return {
    backend: arrowfit.backend(),
    models: await mapValues(models, (model) => [...model.toBytes()]),
    predictions: await mapValues(models, (model) => predictions(arrowfit, model)),
    foreignPredictions: await mapValues(loaded, (model) => predictions(arrowfit, model)),
  };
}
