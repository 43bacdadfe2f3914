// The edge runtime of Next.js and Vercel.
import compiled from '../wasm/arrowfit.wasm?module';
import { edgePlatform } from './edge.js';

export const platform = edgePlatform(compiled);
