const arrowfit = require('arrowfit');

(async () => {
  const { scenario } = await import('./scenario.js');
  const isOneCopy = (await import('arrowfit')).DataFrame === arrowfit.DataFrame;
  const others = [require('arrowfit/spark'), require('arrowfit/plot')].map((entry) => Object.keys(entry).length > 0);
  console.log(JSON.stringify({ ...(await scenario(arrowfit)), isOneCopy, others }));
})();
