export { estimatorFromLineage, loadModel } from './load.js';
