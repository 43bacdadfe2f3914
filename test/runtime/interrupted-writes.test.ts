import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { inProject, scratchFolder } from '../support/processes.js';

const scratch = scratchFolder();
const program = inProject('test/runtime/programs/replace.mjs');

function oldFile() {
  const folder = mkdtempSync(join(scratch, 'write-'));
  writeFileSync(join(folder, 'old'), 'whole');
  return { folder, path: join(folder, 'old') };
}

describe.each(['save', 'writeCsv', 'writeParquet', 'writeArrow', 'writeJson', 'writeLibsvm'])('%s', (writer) => {
  test('leaves the old file whole when it is killed halfway', () => {
    const { folder, path } = oldFile();
    expect(spawnSync(process.execPath, [program, writer, path, 'kill']).signal).toBe('SIGKILL');
    expect(readFileSync(path, 'utf8')).toBe('whole');
    expect(readdirSync(folder).sort()).toEqual([expect.stringMatching(/^\.old\..*\.tmp$/), 'old']);
  });

  // A cap on the size of files fails a write as a full disk does, and needs no privileges.
  test.skipIf(process.platform === 'win32')('leaves the old file, and nothing else, when there is no room', () => {
    const { folder, path } = oldFile();
    const capped = ['-c', 'ulimit -f 64 && exec "$@"', 'sh', process.execPath, program, writer, path];
    expect(spawnSync('sh', capped, { encoding: 'utf8' }).stdout).toMatch(/^IO_ERROR: cannot write .*Free some space/);
    expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([['old'], 'whole']);
  });
});
