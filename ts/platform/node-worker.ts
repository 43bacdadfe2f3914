import { parentPort, workerData } from 'node:worker_threads';
import { answer } from '../backend/wasm-worker.js';
import { createCore } from './node-wasm.js';

const core = createCore(workerData.module, workerData.simdCeiling);
parentPort?.on('message', (request) => {
  answer(core, request, (message, transfer) => parentPort?.postMessage(message, transfer));
});
