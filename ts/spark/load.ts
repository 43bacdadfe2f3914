import { init } from '../backend/runtime.js';
import { ArrowfitError } from '../errors.js';
import { readBytes } from '../io/read-file.js';
import { locate, notFound, shown } from '../io/storage.js';
import type { Model } from '../stage/model.js';
import type { Stage } from '../stage/stage.js';
import { type ModelFolder, readStage } from './format/read.js';
import { damaged } from './format/records.js';

/**
 * Reads a folder that Spark 2.4 to 4 saved, from the local disk or `webhdfs://`. It needs no Java.
 * Name the class, as in `loadSparkModel<PipelineModel>(path)`, to get its members.
 */
export async function loadSparkModel<Loaded extends Stage = Model>(location: string | URL): Promise<Loaded> {
  const [{ storage, path: root }, { readParquetRecords }] = await Promise.all([
    locate(location),
    import('../io/parquet/records.js'),
    init(),
  ]);
  const found = await storage.stat(root);
  if (!found) throw notFound(root);
  if (!found.isFolder || !(await storage.stat(storage.join(root, 'metadata')))) {
    const remedy = 'Give the folder that Spark saved, which holds "metadata", or use loadModel for an arrowfit file.';
    throw new ArrowfitError('MODEL_DAMAGED', `${shown(root)} is not a Spark model. ${remedy}`);
  }

  const partsOf = async (path: readonly string[]): Promise<string[]> => {
    const folder = storage.join(root, ...path);
    const entries = (await storage.stat(folder))?.isFolder ? await storage.list(folder) : [];
    const parts = entries.filter(({ name, isFolder, size }) => !isFolder && size !== 0 && !/^[._]/.test(name));
    if (parts.length === 0) throw damaged(`${shown(folder)} is missing or empty`);
    return parts.map((part) => part.path).sort();
  };
  const folder: ModelFolder = {
    text: async (path) => new TextDecoder().decode(await readBytes((await partsOf(path))[0])),
    records: async (path) => (await Promise.all((await partsOf(path)).map((part) => readParquetRecords(part)))).flat(),
  };
  return (await readStage(folder)) as Loaded;
}
