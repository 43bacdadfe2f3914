import * as arrowfit from 'arrowfit';
import { scenario } from '../../../scenario.js';

export async function POST(request) {
  return Response.json(await scenario(arrowfit, await request.json()));
}
