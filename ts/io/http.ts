// Reads over HTTP, by ranges where the server allows.
import { ArrowfitError, throwIfCancelled } from '../errors.js';
import { chunksOfStream, collect, readerOf } from './bytes.js';
import { notFound, type Storage, shown } from './storage.js';

function unreachable(location: string, cause: unknown, signal?: AbortSignal | null): ArrowfitError {
  throwIfCancelled(signal ?? undefined);
  // A runtime's own message may quote the address, with its credentials, so only the code is passed on.
  const failure = cause as { code?: string; cause?: { code?: string } } | undefined;
  const code = failure?.cause?.code ?? failure?.code;
  const message = `the connection for ${shown(location)} failed${code ? ` (${code})` : ''}.`;
  return new ArrowfitError('CONNECTION_FAILED', `${message} Check the address, and that the server is running.`);
}

/** `fetch`, which itself refuses an address that holds a user and password. `location` is what messages name. */
export async function request(
  address: string | URL,
  location: string,
  init: RequestInit,
  send: (url: URL, init: RequestInit) => Promise<Response> = fetch,
): Promise<Response> {
  if (!URL.canParse(address)) throw new ArrowfitError('INVALID_ARGUMENT', `${shown(location)} is not a valid address.`);
  const url = new URL(address);
  const headers = new Headers(init.headers);
  if (url.username || url.password) {
    const byte = (_: string, hex: string) => String.fromCharCode(Number.parseInt(hex, 16));
    headers.set('authorization', `Basic ${btoa(`${url.username}:${url.password}`.replace(/%([0-9a-f]{2})/gi, byte))}`);
    url.username = url.password = '';
  }
  return send(url, { ...init, headers }).catch((cause) => Promise.reject(unreachable(location, cause, init.signal)));
}

export async function* bodyOf(response: Response, location: string, signal?: AbortSignal): AsyncGenerator<Uint8Array> {
  try {
    if (response.body) yield* chunksOfStream(response.body);
  } catch (cause) {
    throw unreachable(location, cause, signal);
  }
}

async function get(path: string, signal?: AbortSignal, range?: string): Promise<Response> {
  const response = await request(path, path, { signal, headers: range ? { range: `bytes=${range}` } : {} });
  // 416 is the answer to a range of an empty file.
  if (response.ok || response.status === 416) return response;
  await response.body?.cancel();
  if (response.status === 404 || response.status === 410) throw notFound(path);
  const remedy = [401, 403].includes(response.status) ? 'Check the credentials.' : 'Check the address, or try again.';
  throw new ArrowfitError('REMOTE_ERROR', `${shown(path)} answered with status ${response.status}. ${remedy}`);
}

async function readOnly(path: string): Promise<never> {
  const remedy = 'Write to a local path, a webhdfs:// address or a stream, or use toBytes() for a model.';
  throw new ArrowfitError('UNSUPPORTED', `${shown(path)} can only be read, as one file. ${remedy}`);
}

export const http: Storage = {
  /** Asks for one byte, since a presigned address refuses HEAD. The size is given only if ranges work. */
  async stat(path, signal) {
    const response = await get(path, signal, '0-0');
    await response.body?.cancel();
    const isRanged = response.status === 206 && !response.headers.has('content-encoding');
    const total = isRanged ? /\/(\d+)$/.exec(response.headers.get('content-range') ?? '')?.[1] : undefined;
    const name = new URL(path).pathname.replace(/.*\//s, '');
    return { name, path, isFolder: false, size: total === undefined ? undefined : Number(total) };
  },

  open: async (path, signal) => readerOf(bodyOf(await get(path, signal), path, signal)),

  async read(path, start, end, signal) {
    if (start === end) return new Uint8Array();
    const response = await get(path, signal, `${start}-${end - 1}`);
    const bytes = await collect(bodyOf(response, path, signal));
    return response.status === 206 ? bytes : bytes.subarray(start, end);
  },

  join: (folder, ...names) => [folder.replace(/\/$/, ''), ...names.map(encodeURIComponent)].join('/'),
  list: readOnly,
  write: readOnly,
  makeFolder: readOnly,
  remove: readOnly,
  rename: readOnly,
};
