// Replaces a file with one of some megabytes, and prints the outcome. Usage: replace.mjs WRITER PATH [kill]
import { open } from 'node:fs/promises';
import * as af from 'arrowfit';

const [writer, path, how] = process.argv.slice(2);
const x = Float64Array.from({ length: 300_000 }, Math.random);
const frame = new af.VectorAssembler({ inputCols: ['x'], outputCol: 'features' }).transform(
  af.DataFrame.fromColumns({ x, label: x }),
);
const model = await new af.IsotonicRegression().fit(frame);

if (how === 'kill') {
  const handle = await open(new URL(import.meta.url));
  const handles = Object.getPrototypeOf(handle);
  await handle.close();
  const { writeFile } = handles;
  handles.writeFile = async function dieHalfway(bytes) {
    await writeFile.call(this, bytes.subarray(0, bytes.length >> 1));
    process.kill(process.pid, 'SIGKILL');
  };
}

const { [writer]: write } = af;
const writing = write ? write(frame, path) : model.save(path, { overwrite: true });
console.log(await writing.catch((error) => `${error.code}: ${error.message}`));
