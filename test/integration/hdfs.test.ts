import { once } from 'node:events';
import { request } from 'node:http';
import {
  DataFrame,
  LinearRegression,
  loadModel,
  Pipeline,
  readCsv,
  readParquet,
  scanCsv,
  VectorAssembler,
  writeCsv,
  writeParquet,
} from 'arrowfit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { contentOf } from '../io/support.js';
import { expectClose, expectError } from '../support/index.js';
import { startHdfs } from './support/hdfs.js';

let cluster: Awaited<ReturnType<typeof startHdfs>>;
beforeAll(async () => {
  cluster = await startHdfs();
});
afterAll(() => cluster?.stop());

const APARTMENTS =
  'metros,valor,quartos,bairro\n50,230,2,Centro\n70,310,2,Assunção\n90,390,3,Centro\n120,510,3,Nova Petrópolis\n';
const schema = 'area DOUBLE, price DOUBLE, rooms INT, district STRING';

/** Uploads without arrowfit. */
async function put(path, body) {
  const url = `${cluster.webhdfs.replace('webhdfs', 'http')}/webhdfs/v1${path}?op=CREATE&overwrite=true`;
  const target = (await fetch(url, { method: 'PUT', redirect: 'manual' })).headers.get('location');
  const [reply] = await once(request(target, { method: 'PUT' }).end(body), 'response');
  expect(reply.resume().statusCode).toBe(201);
}

test('reads the apartments with a schema that renames their columns', async () => {
  await put('/data/aptos.csv', APARTMENTS);
  const frame = await readCsv(`${cluster.webhdfs}/data/aptos.csv?user.name=analyst`, { schema });
  expect(frame.toRows()[1]).toEqual({ area: 70, price: 310, rooms: 2, district: 'Assunção' });
  expect(frame.count()).toBe(4);
});

test('fits from a folder of parts, and saves the model beside it', async () => {
  for (const name of ['part-0.csv', 'part-1.csv']) await put(`/parts/${name}`, APARTMENTS);
  await put('/parts/_SUCCESS', '');
  const stages = [
    new VectorAssembler({ inputCols: ['area'], outputCol: 'features' }),
    new LinearRegression({ labelCol: 'price' }),
  ];
  const model = await new Pipeline({ stages }).fit(scanCsv(`${cluster.webhdfs}/parts?user.name=analyst`, { schema }));
  expect(model.lineage.data).toMatchObject({ rows: 8, source: `${cluster.webhdfs}/parts` });
  const path = `${cluster.webhdfs}/models/homes.arrowfit`;
  await model.save(path);
  await expectError(() => model.save(path), 'FILE_EXISTS');
  expectClose((await loadModel(path)).predictRow({ area: 100 }), 430, 1e-9);
  expect((await readCsv(`${cluster.webhdfs}/par*/part-[1-9].csv`)).count()).toBe(4);
});

test('writes, replaces and reads Parquet, in more than one upload and under an awkward name', async () => {
  const path = `${cluster.webhdfs}/out/prices 100% + São.parquet`;
  const small = DataFrame.fromColumns({ x: [1, null], name: ['a', 'b'] });
  await writeParquet(small, path);
  expect(contentOf(await readParquet(path))).toEqual(contentOf(small));
  const x = Float64Array.from({ length: 4_500_000 }, (_, i) => i);
  await writeParquet(DataFrame.fromColumns({ x }), path, { compression: 'none' });
  expect(
    Buffer.from((await readParquet(`${cluster.webhdfs}/out`)).column('x').toArray().buffer).equals(
      Buffer.from(x.buffer),
    ),
  ).toBe(true);
});

test('a failed write leaves the old file', async () => {
  const path = `${cluster.webhdfs}/kept/a.csv`;
  await put('/kept/a.csv', APARTMENTS);
  await expectError(() => writeCsv(scanCsv(new Blob(['a\n1\nx\n']), { schema: 'a INT' }), path), 'PARSE_ERROR');
  expect((await readCsv(`${cluster.webhdfs}/kept`)).count()).toBe(4);
});

test('says what is wrong with an address', async () => {
  await expectError(() => readCsv(`${cluster.webhdfs}/absent.csv`), 'FILE_NOT_FOUND', '/absent.csv');
  await expectError(() => readCsv(`${cluster.hdfs}/data/aptos.csv`), 'UNSUPPORTED', 'webhdfs://');
  await expectError(() => readCsv(`web${cluster.hdfs}/data/aptos.csv`), 'REMOTE_ERROR', 'HTTP port');
});
