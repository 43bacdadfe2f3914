// A whole Node process that loads a saved pipeline and scores a row, against one that only imports apache-arrow.
import { execFileSync } from 'node:child_process';
import { DataFrame, GBTRegressor, Pipeline, StringIndexer, VectorAssembler } from 'arrowfit';
import { root } from '../../scripts/lib/shell.mjs';
import { inCache } from '../lib/tables.mjs';

const PROGRAM = `import { loadModel } from 'arrowfit';
const model = await loadModel(process.argv[1]);
if (!Number.isFinite(model.predictRow({ area: 70, rooms: 2, district: 'B' }))) process.exit(1);`;

/** @type {import('../lib/job.mjs').Job[]} */
export const jobs = [
  {
    name: 'startup',
    title: 'Start Node, load 100 boosted trees, score a row',
    peers: 'import_arrow',
    options: { node: process.execPath },
    // At most 1.3 times as long as the peer.
    mustReach: 0.77,
    aim: 0.85,
    async prepare() {
      const rows = Array.from({ length: 5000 }, (_, row) => {
        const [area, rooms] = [30 + ((row * 37) % 101), 1 + (row % 5)];
        return { area, rooms, district: 'ABCDEFG'[row % 7], label: area * (3 + (row % 7)) + 8 * rooms };
      });
      const stages = [
        new StringIndexer({ inputCol: 'district', outputCol: 'index' }),
        new VectorAssembler({ inputCols: ['area', 'rooms', 'index'], outputCol: 'features' }),
        new GBTRegressor({ maxIter: 100 }),
      ];
      const file = inCache('startup.arrowfit');
      await (await new Pipeline({ stages }).fit(DataFrame.fromRows(rows))).save(file, { overwrite: true });
      const args = ['--input-type=module', '--eval', PROGRAM, file];
      return { run: () => execFileSync(process.execPath, args, { cwd: root, stdio: 'inherit' }) };
    },
  },
];
