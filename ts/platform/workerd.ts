import compiled from '../wasm/arrowfit.wasm';
import { edgePlatform } from './edge.js';

export const platform = edgePlatform(compiled);
