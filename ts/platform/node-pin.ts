// Rust reads an async call's buffers while JavaScript runs on, so they must be neither freed nor shrunk meanwhile.
import { checkAttached } from '../backend/wire.js';
import { ArrowfitError } from '../errors.js';
import { workerThreads } from './node-builtins.js';

/** Some releases of Node let these move a buffer in spite of its mark. */
const MOVING_METHODS = ['transfer', 'transferToFixedLength', 'transferToImmutable'].filter(
  (name) => name in ArrayBuffer.prototype,
);

const WASM_PAGE_BYTES = 1 << 16;

const callsReading = new WeakMap<ArrayBufferLike, number>();
let canMark: boolean | undefined;

/** Deno and Bun have the function, but may not honour it. */
function markHolds(): boolean {
  const buffer = new ArrayBuffer(1);
  try {
    workerThreads().markAsUntransferable(buffer);
  } catch {
    return false;
  }
  try {
    structuredClone(buffer, { transfer: [buffer] });
  } catch {
    // Refusing is one way to honour the mark; copying is the other.
  }
  return buffer.byteLength === 1;
}

/** Undefined in Node 20, which cannot tell. */
function isMarked(buffer: ArrayBufferLike): boolean | undefined {
  const isMarkedAsUntransferable: unknown = Reflect.get(workerThreads(), 'isMarkedAsUntransferable');
  return typeof isMarkedAsUntransferable === 'function' ? isMarkedAsUntransferable(buffer) === true : undefined;
}

/** Listed twice, no buffer moves. An ordinary one is refused for that, and a WASM memory for what it is. */
function refusalOf(buffer: ArrayBuffer): string | undefined {
  try {
    structuredClone(undefined, { transfer: [buffer, buffer] });
    return undefined;
  } catch (error) {
    return String(error);
  }
}

function isWasmMemory(buffer: ArrayBufferLike): boolean {
  if (!(buffer instanceof ArrayBuffer) || buffer.byteLength % WASM_PAGE_BYTES !== 0) return false;
  const usual = refusalOf(new ArrayBuffer(1));
  return usual !== undefined && refusalOf(buffer) !== usual;
}

function refuseMove(): never {
  const message = 'this buffer cannot be transferred while an async call reads it. Await the call, or transfer a copy.';
  throw new ArrowfitError('INVALID_ARGUMENT', message);
}

function countReader(buffer: ArrayBufferLike, change: 1 | -1): void {
  const count = (callsReading.get(buffer) ?? 0) + change;
  callsReading.set(buffer, count);
  for (const name of MOVING_METHODS) {
    if (count > 0) Reflect.defineProperty(buffer, name, { value: refuseMove, configurable: true });
    else Reflect.deleteProperty(buffer, name);
  }
}

function pinned(bytes: Uint8Array): Uint8Array {
  checkAttached(bytes);
  canMark ??= markHolds();
  const { buffer } = bytes;
  if (!canMark || ('resizable' in buffer && buffer.resizable) || !Object.isExtensible(buffer)) return bytes.slice();
  // Node 24 aborts when it must itself detach a buffer that we marked: at exit, one that an addon lent it (those come
  // marked already), and a WASM memory that grows.
  const marked = isMarked(buffer);
  if (marked === false && isWasmMemory(buffer)) return bytes.slice();
  if (!marked) workerThreads().markAsUntransferable(buffer);
  return bytes;
}

/** Runs `read` on the buffers where they lie, or on copies of those that cannot be held still. */
export async function whilePinned<T>(given: readonly Uint8Array[], read: (buffers: Uint8Array[]) => Promise<T>) {
  const buffers = given.map(pinned);
  for (const { buffer } of buffers) countReader(buffer, 1);
  try {
    const result = await read(buffers);
    buffers.forEach(checkAttached);
    return result;
  } finally {
    for (const { buffer } of buffers) countReader(buffer, -1);
  }
}
