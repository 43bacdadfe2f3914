// A Cloudflare worker. The request's body holds another runtime's models.
import * as arrowfit from 'arrowfit';
import { homes, pipelineOf, scenario } from './scenario.js';

async function cancelled() {
  const stop = new AbortController();
  const onProgress = ({ stage }) => stage === 'GBTRegressor' && stop.abort();
  const pipeline = pipelineOf(arrowfit, new arrowfit.GBTRegressor({ labelCol: 'price', maxIter: 1000 }));
  const fit = pipeline.fit(arrowfit.DataFrame.fromRows(homes(400)), { signal: stop.signal, onProgress });
  return fit.catch((error) => error.code);
}

export default {
  async fetch(request) {
    if (request.url.endsWith('/cancel')) return Response.json(await cancelled());
    return Response.json(await scenario(arrowfit, await request.json()));
  },
};
