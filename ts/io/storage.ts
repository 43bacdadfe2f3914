// Where files live: the local disk, a web server or HDFS, behind one interface.
import { files } from '#files';
import { ArrowfitError } from '../errors.js';
import { quote } from '../wording.js';
import type { ByteReader, Chunks } from './bytes.js';

export interface FileEntry {
  readonly name: string;
  /** The whole path or address. */
  readonly path: string;
  readonly isFolder: boolean;
  /** Absent where it is known only once the file has been read. */
  readonly size?: number;
}

export interface Storage {
  /** Undefined where nothing is there. */
  stat(path: string, signal?: AbortSignal): Promise<FileEntry | undefined>;
  list(folder: string, signal?: AbortSignal): Promise<FileEntry[]>;
  open(path: string, signal?: AbortSignal): Promise<ByteReader>;
  /** Bytes `start` up to `end` of a file whose size is known. They may be put in `spare`, which is large enough. */
  read(path: string, start: number, end: number, signal?: AbortSignal, spare?: Uint8Array): Promise<Uint8Array>;
  /** A failure leaves the old file whole. */
  write(path: string, chunks: Chunks, options: { overwrite: boolean; signal?: AbortSignal }): Promise<void>;
  /** Makes its parents too. */
  makeFolder(path: string): Promise<void>;
  /** Removes a file, or a folder with all in it. It need not exist. */
  remove(path: string): Promise<void>;
  rename(from: string, to: string): Promise<void>;
  join(folder: string, ...names: string[]): string;
}

/** What `#files` exports as `files`: one for each kind of runtime. */
export interface PlatformFiles {
  /** What a path without a scheme means here. */
  local(location: string): Promise<{ storage: Storage; path: string }>;
  /** `fetch` for a request whose body is bytes, and whose reply is small. */
  upload(url: URL, init: RequestInit): Promise<Response>;
  gunzip(chunks: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

/** A scheme has two letters or more, so that a Windows drive is not one. */
export const schemeOf = (location: string): string | undefined =>
  /^([a-z][a-z0-9+.-]+):\/\//i.exec(location)?.[1].toLowerCase() ?? /^(file|blob|data):/.exec(location)?.[1];

/** An address as it may be shown or saved: a password, a token or a signature can lie in any of the parts left out. */
export function withoutCredentials(location: string): string {
  const scheme = schemeOf(location);
  if (scheme === 'data') return 'data:';
  return scheme ? location.replace(/\/\/[^/]*@/, '//').replace(/[?#].*/s, '') : location;
}

/** A path or address for a message. It is never shortened, since its end matters most. */
export const shown = (location: string): string => JSON.stringify(withoutCredentials(location));

export function notFound(location: string): ArrowfitError {
  return new ArrowfitError('FILE_NOT_FOUND', `there is no file at ${shown(location)}. Check the path.`);
}

export function alreadyThere(location: string): ArrowfitError {
  return new ArrowfitError('FILE_EXISTS', `${shown(location)} exists. Set overwrite to true, or choose another path.`);
}

export async function locate(location: string | URL): Promise<{ storage: Storage; path: string }> {
  const path = location instanceof URL ? location.href : location;
  if (typeof path !== 'string' || path === '') {
    throw new ArrowfitError('INVALID_ARGUMENT', `expected a path or a URL, not ${quote(location)}.`);
  }
  const scheme = schemeOf(path);
  if (scheme === undefined || scheme === 'file') return files.local(path);
  if (scheme === 'webhdfs' || scheme === 'swebhdfs') return { storage: (await import('./webhdfs.js')).webhdfs, path };
  if (['http', 'https', 'blob', 'data'].includes(scheme)) return { storage: (await import('./http.js')).http, path };
  const nearest =
    scheme === 'hdfs'
      ? "Use the name node's HTTP port, as in webhdfs://host:9870/path"
      : 'Use a presigned https:// address, a local path or webhdfs://';
  const others = 'pass the bytes or a stream from your own client, or read it on a Spark cluster with arrowfit/spark';
  throw new ArrowfitError('UNSUPPORTED', `cannot reach ${shown(path)} over ${scheme}://. ${nearest}; or ${others}.`);
}
