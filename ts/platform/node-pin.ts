// Rust reads an async call's buffers while JavaScript runs on, so they must be neither freed nor shrunk meanwhile.
import { checkAttached } from '../backend/wire.js';
import { ArrowfitError } from '../errors.js';
import { workerThreads } from './node-builtins.js';

/** Some releases of Node let these move a buffer in spite of its mark. */
const MOVING_METHODS = ['transfer', 'transferToFixedLength', 'transferToImmutable'].filter(
  (name) => name in ArrayBuffer.prototype,
);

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
  workerThreads().markAsUntransferable(buffer);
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
