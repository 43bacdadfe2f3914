// Run with 32 MB of WASM memory. Prints what each call gives.
import { DataFrame, RegressionEvaluator } from 'arrowfit';
import { line, linear } from './work.mjs';

const outcome = async (action) =>
  (async () => action())().then(Math.round, (error) => `${error.code}: ${error.message}`);
const model = await linear().fit(line(100).frame);
const evaluator = new RegressionEvaluator();
const label = new Float64Array(6_000_000);
const tooLarge = DataFrame.fromColumns({ label, prediction: label });
// Its input fits, so this runs out inside the core, on the output.
const { frame: fillsIt } = line(2_500_000);

const outcomes = [];
for (const action of [
  () => model.predictRow({ x: 10 }),
  () => evaluator.evaluate(tooLarge),
  () => model.transform(fillsIt).count(),
  () => evaluator.evaluateAsync(tooLarge),
  async () => (await model.transformAsync(fillsIt)).count(),
  () => model.predictRow({ x: 10 }),
  async () => (await linear().fit(line(100).frame)).predictRow({ x: 10 }),
]) {
  outcomes.push(await outcome(action));
}
console.log(JSON.stringify(outcomes));
