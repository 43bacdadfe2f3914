// HDFS over its REST interface. The address's query, such as `user.name` or `delegation`, goes with every request.
import { files } from '#files';
import { ArrowfitError } from '../errors.js';
import { collect, readerOf } from './bytes.js';
import { bodyOf, request } from './http.js';
import { alreadyThere, type FileEntry, notFound, type Storage, shown } from './storage.js';

interface FileStatus {
  pathSuffix: string;
  type: string;
  length: number;
}

type Query = Record<string, string | number | boolean>;

/** `fetch` cannot stream a request everywhere, so a file is sent in pieces of this size. */
const UPLOAD_BYTES = 32 << 20;

/** As in Hadoop's own addresses, the path is taken as written, with no percent-decoding. */
function partsOf(location: string) {
  const [, scheme, authority, path, query] = /^(\w+):\/\/([^/?]*)([^?]*)(.*)$/s.exec(location) as RegExpExecArray;
  return { scheme: scheme.toLowerCase(), authority, path: path.replace(/\/+$/, '') || '/', query };
}

function urlOf(location: string, op: string, parameters: Query): URL {
  const { scheme, authority, path, query } = partsOf(location);
  const isSecure = scheme === 'swebhdfs';
  const port = /:\d+$/.test(authority) ? '' : isSecure ? ':9871' : ':9870';
  const encoded = path.split('/').map(encodeURIComponent).join('/');
  const address = `${isSecure ? 'https' : 'http'}://${authority}${port}/webhdfs/v1${encoded}${query}`;
  if (authority === '' || !URL.canParse(address)) {
    const message = `${shown(location)} is not a valid address. Write it as webhdfs://host:9870/path.`;
    throw new ArrowfitError('INVALID_ARGUMENT', message);
  }
  const url = new URL(address);
  if (url.username && !url.password) {
    url.searchParams.set('user.name', decodeURIComponent(url.username));
    url.username = '';
  }
  for (const [name, value] of Object.entries({ op, ...parameters })) url.searchParams.set(name, String(value));
  return url;
}

async function jsonOf<T>(response: Response, location: string): Promise<T> {
  const text = new TextDecoder().decode(await collect(bodyOf(response, location)));
  try {
    return JSON.parse(text);
  } catch {
    const remedy = "Use the name node's HTTP port, which is usually 9870, and a delegation token if it needs Kerberos.";
    const found = `${shown(location)} answered with status ${response.status}, and not as WebHDFS does.`;
    throw new ArrowfitError('REMOTE_ERROR', `${found} ${remedy}`);
  }
}

async function checked(response: Response, location: string): Promise<Response> {
  if (response.ok) return response;
  type Failure = { RemoteException?: { exception: string; message?: string } } | null;
  const { exception, message } = (await jsonOf<Failure>(response, location))?.RemoteException ?? {};
  if (exception === 'FileNotFoundException') throw notFound(location);
  if (exception === 'FileAlreadyExistsException') throw alreadyThere(location);
  const remedy = [401, 403].includes(response.status) ? ' Name a user who may, as in webhdfs://user@host/path.' : '';
  const reason = message?.split('\n')[0] ?? exception ?? `status ${response.status}`;
  throw new ArrowfitError('REMOTE_ERROR', `HDFS refused ${shown(location)}: ${reason}.${remedy}`);
}

async function ask(method: string, location: string, op: string, query: Query, signal?: AbortSignal) {
  return checked(await request(urlOf(location, op, query), location, { method, signal }), location);
}

async function answer<T>(...question: Parameters<typeof ask>): Promise<T> {
  return jsonOf<T>(await ask(...question), question[1]);
}

/** The name node says which data node takes the bytes: in its reply, or, before Hadoop 2.9, as a redirect. */
async function upload(location: string, isFirst: boolean, bytes: Uint8Array, signal?: AbortSignal): Promise<void> {
  const method = isFirst ? 'PUT' : 'POST';
  const url = urlOf(location, isFirst ? 'CREATE' : 'APPEND', { noredirect: true });
  const reply = await request(url, location, { method, signal, redirect: 'manual' });
  const target =
    reply.status === 307
      ? reply.headers.get('location')
      : (await jsonOf<{ Location?: string }>(await checked(reply, location), location)).Location;
  if (!target) throw new ArrowfitError('REMOTE_ERROR', `HDFS named no data node for ${shown(location)}. Try again.`);
  const headers = { 'content-type': 'application/octet-stream' };
  const sent = await request(target, location, { method, signal, headers, body: bytes as BodyInit }, files.upload);
  await (await checked(sent, location)).body?.cancel();
}

async function move(from: string, to: string, overwrite: boolean): Promise<void> {
  // With an option, a failed rename is an exception that gives its reason. Without, it is a bare `false`.
  const query = { destination: partsOf(to).path, renameoptions: overwrite ? 'OVERWRITE' : 'NONE' };
  await (await ask('PUT', from, 'RENAME', query)).body?.cancel();
}

function entryOf(path: string, { type, length }: FileStatus): FileEntry {
  return { name: partsOf(path).path.replace(/.*\//s, ''), path, isFolder: type === 'DIRECTORY', size: length };
}

export const webhdfs: Storage = {
  async stat(path, signal) {
    try {
      const status = await answer<{ FileStatus: FileStatus }>('GET', path, 'GETFILESTATUS', {}, signal);
      return entryOf(path, status.FileStatus);
    } catch (error) {
      if (error instanceof ArrowfitError && error.code === 'FILE_NOT_FOUND') return undefined;
      throw error;
    }
  },

  async list(folder, signal) {
    type Listing = { FileStatuses: { FileStatus: FileStatus[] } };
    const { FileStatuses } = await answer<Listing>('GET', folder, 'LISTSTATUS', {}, signal);
    return FileStatuses.FileStatus.map((status) => entryOf(webhdfs.join(folder, status.pathSuffix), status));
  },

  open: async (path, signal) => readerOf(bodyOf(await ask('GET', path, 'OPEN', {}, signal), path, signal)),

  async read(path, start, end, signal) {
    if (start === end) return new Uint8Array();
    return collect(
      bodyOf(await ask('GET', path, 'OPEN', { offset: start, length: end - start }, signal), path, signal),
    );
  },

  async write(path, chunks, { overwrite, signal }) {
    const old = await webhdfs.stat(path, signal);
    if (old?.isFolder) throw new ArrowfitError('IO_ERROR', `${shown(path)} is a folder. Name a file.`);
    if (old && !overwrite) throw alreadyThere(path);
    const temporary = path.replace(/[^/?]*(?=\?|$)/, `.${crypto.randomUUID()}.tmp`);
    const reader = readerOf(chunks);
    try {
      const piece = new Uint8Array(UPLOAD_BYTES);
      for (let isFirst = true, count = piece.length; count === piece.length; isFirst = false) {
        count = await reader.read(piece);
        if (isFirst || count > 0) await upload(temporary, isFirst, piece.subarray(0, count), signal);
      }
      await move(temporary, path, overwrite);
    } catch (error) {
      await webhdfs.remove(temporary).catch(() => {});
      throw error;
    } finally {
      await reader.close();
    }
  },

  async makeFolder(path) {
    await answer('PUT', path, 'MKDIRS', {});
  },

  async remove(path) {
    await answer('DELETE', path, 'DELETE', { recursive: true });
  },

  rename: (from, to) => move(from, to, false),

  join(folder, ...names) {
    const { scheme, authority, path, query } = partsOf(folder);
    return `${scheme}://${authority}${[path === '/' ? '' : path, ...names].join('/')}${query}`;
  },
};
