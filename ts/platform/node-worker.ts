import { serve } from '../backend/wasm-worker.js';
import { workerThreads } from './node-builtins.js';

const { parentPort } = workerThreads();
parentPort?.on(
  'message',
  serve((message, transfer) => parentPort.postMessage(message, transfer)),
);
