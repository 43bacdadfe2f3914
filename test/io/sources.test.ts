import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, createReadStream, readdirSync, readFileSync, statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { DataFrame, readCsv, readParquet, scanCsv, writeCsv, writeParquet } from 'arrowfit';
import { describe, expect, test } from 'vitest';
import { expectError } from '../support/index.js';
import { bytesFrom, contentOf, scratchFolder, serve, text, valuesOf } from './support.js';

const file = scratchFolder();
const CSV = 'a,b\n1,x\n2,y\n';
const ROWS = [
  [1, 'x'],
  [2, 'y'],
];

describe('sources', () => {
  test('a path, a file URL, a Blob, bytes and streams', async () => {
    const path = file('odd [1] name*.csv', CSV);
    const members = Buffer.concat([gzipSync(CSV.slice(0, 6)), gzipSync(CSV.slice(6))]);
    for (const source of [
      path,
      pathToFileURL(path),
      new Blob([CSV]),
      text(CSV).buffer,
      members,
      createReadStream(path),
      new Blob([CSV]).stream(),
    ]) {
      expect(contentOf(await readCsv(source)).rows).toEqual(ROWS);
    }
    expect(() => scanCsv(new Blob([CSV]).stream())).toThrow('more than once');
  });

  test('folders and globs, in natural order, with one type for each column', async () => {
    const parts = {
      'part-10.csv': 'b,a\nz,2.5\n',
      'part-2.csv': CSV,
      'part-3.csv': '',
      _SUCCESS: '',
      '.part-2.csv.crc': 'crc',
    };
    for (const [name, content] of Object.entries(parts)) file(`table/${name}`, content);
    for (const source of ['table', 'table/part-*.csv', '**/part-{2,10}.cs?']) {
      expect(valuesOf(await readCsv(file(source)), 'a')).toEqual([1, 2, 2.5]);
    }
    await expectError(
      () => readCsv([file('table'), file('other.csv', 'c\n1\n')]),
      'PARSE_ERROR',
      'other.csv',
      'not those of the first',
    );
    await expectError(() => readCsv(file('table/*.tsv')), 'FILE_NOT_FOUND', 'no file matches');
    await expectError(() => readCsv(file('absent.csv')), 'FILE_NOT_FOUND', 'absent.csv');
  });

  test('name=value folders become columns', async () => {
    await writeParquet(DataFrame.fromColumns({ x: [1] }), file('lake/year=2023/town=S%C3%A3o/part-0.parquet'));
    await writeParquet(
      DataFrame.fromColumns({ x: [2] }),
      file('lake/year=2024/town=__HIVE_DEFAULT_PARTITION__/part-0.parquet'),
    );
    expect((await readParquet(file('lake'))).toRows()).toEqual([
      { x: 1, year: 2023, town: 'São' },
      { x: 2, year: 2024, town: null },
    ]);
    expect((await readParquet(file('lake'), { columns: ['year'] })).toRows()).toEqual([{ year: 2023 }, { year: 2024 }]);
  });

  test('HTTP follows redirects, sends credentials, and never shows them', async () => {
    const host = await serve(({ url, headers }, response) => {
      if (headers.authorization !== `Basic ${btoa('ann:s@cret')}`) response.writeHead(401).end();
      else if (url.startsWith('/moved')) response.writeHead(302, { location: '/a.csv' }).end();
      else if (url === '/cut.csv')
        response.writeHead(200, { 'content-length': 99 }).write(CSV, () => response.destroy());
      else response.writeHead(url === '/a.csv' ? 200 : 404).end(CSV);
    });
    const base = `http://ann:s%40cret@${host}`;
    const frame = await readCsv(`${base}/moved?token=cret`);
    expect([contentOf(frame).rows, frame.provenance.source]).toEqual([ROWS, `http://${host}/moved`]);
    expect((await expectError(() => readCsv(`${base}/b.csv?token=cret`), 'FILE_NOT_FOUND')).message).not.toContain(
      'cret',
    );
    await expectError(() => readCsv(`http://${host}/a.csv`), 'REMOTE_ERROR', '401');
    await expectError(() => readCsv(`${base}/cut.csv`), 'CONNECTION_FAILED');
    await expectError(() => writeCsv(frame, `${base}/a.csv`), 'UNSUPPORTED');
  });

  test.for([true, false])(
    'Parquet over HTTP fetches only the columns asked for, if ranges work: %s',
    async (hasRanges) => {
      const x = Float64Array.from({ length: 50_000 }, (_, i) => i);
      const bytes = await bytesFrom(writeParquet, DataFrame.fromColumns({ a: x, b: x, c: x, d: x }), {
        compression: 'none',
      });
      let sent = 0;
      const host = await serve(({ headers }, response) => {
        const [start, end] = headers.range?.match(/\d+/g).map(Number) ?? [];
        if (!hasRanges) return response.end(bytes);
        sent += end + 1 - start;
        response
          .writeHead(206, { 'content-range': `bytes ${start}-${end}/${bytes.length}` })
          .end(bytes.subarray(start, end + 1));
      });
      expect(valuesOf(await readParquet(`http://${host}/t.parquet`, { columns: ['b'] }), 'b').at(-1)).toBe(49_999);
      expect(sent).toBeLessThan(bytes.length / 3);
    },
  );

  test.for(['hdfs://127.0.0.1:1/a.csv', 's3a://bucket/a.csv'])('%s names the ways that work', async (address) => {
    await expectError(() => readCsv(address), 'UNSUPPORTED', 'webhdfs://', 'arrowfit/spark');
  });
});

describe('writing', () => {
  const frame = DataFrame.fromColumns({ a: Int32Array.of(1, 2), b: ['x', 'y'] });
  const failing = () => scanCsv(text(`a\n${'1\n'.repeat(999)}oops\n`), { schema: 'a INT', batchBytes: 500 });

  test('replaces a file and keeps its mode, unless told not to', async () => {
    const path = file('out/a.csv', 'old');
    chmodSync(path, 0o600);
    await expectError(() => writeCsv(frame, path, { overwrite: false }), 'FILE_EXISTS');
    expect(await writeCsv(frame, path)).toEqual({ rows: 2, bytes: CSV.length, guardedCells: 0, warnings: [] });
    expect([readFileSync(path, 'utf8'), statSync(path).mode & 0o777]).toEqual([CSV, 0o600]);
    await writeCsv(frame, file('new/a.tsv.gz'));
    expect(`${gunzipSync(readFileSync(file('new/a.tsv.gz')))}`).toBe(CSV.replaceAll(',', '\t'));
  });

  test('a job that fails or is cancelled leaves the old file, and nothing else', async () => {
    const path = file('failed/a', 'old');
    for (const write of [writeCsv, writeParquet]) {
      await expectError(() => write(failing(), path), 'PARSE_ERROR', 'row 999');
      await expectError(() => write(frame, path, { signal: AbortSignal.abort() }), 'CANCELLED');
    }
    expect([readdirSync(file('failed')), readFileSync(path, 'utf8')]).toEqual([['a'], 'old']);
  });

  test('a job that is killed leaves the old file', async () => {
    const path = file('killed/a.csv', CSV);
    const script = `import { scanCsv, SQLTransformer, writeCsv } from 'arrowfit';
      const scan = scanCsv(new Blob(['a\\n', '1\\n'.repeat(999)]), { schema: 'a INT', batchBytes: 100 });
      const onProgress = () => process.kill(process.pid, 'SIGKILL');
      const stage = new SQLTransformer({ statement: 'SELECT * FROM __THIS__' });
      await writeCsv(stage.transformStream(scan, { onProgress }), ${JSON.stringify(path)});`;
    const [, signal] = await once(
      spawn(process.execPath, ['--input-type=module', '-e', script], { stdio: 'inherit' }),
      'exit',
    );
    expect([signal, readdirSync(file('killed')).length]).toEqual(['SIGKILL', 2]);
    expect(contentOf(await readCsv(file('killed'))).rows).toEqual(ROWS);
  });
});
