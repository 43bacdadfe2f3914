import { serve } from '../backend/wasm-worker.js';

const answer = serve((message, transfer) => self.postMessage(message, { transfer }));
self.onmessage = ({ data }) => answer(data);
// The first message tells the page that this script has started.
self.postMessage(null);
