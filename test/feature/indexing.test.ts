import { Dictionary, Int32, Utf8, vectorFromArray } from 'apache-arrow';
import { OneHotEncoder, Pipeline, StringIndexer, StringIndexerModel, VectorAssembler, Vectors } from 'arrowfit';
import { describe, expect, test } from 'vitest';
import { expectError } from '../support/index.js';
import { cells, of } from './support.js';

const indexer = (params = {}) => new StringIndexer({ inputCol: 'x', outputCol: 'i', ...params });

describe('StringIndexer', () => {
  test('breaks ties by UTF-8 bytes, and tells apart labels that differ only in length or late bytes', async () => {
    const x = ['😀', '\uff5e', 'a\0', 'a', '', 'a long label 2', 'a long label 1', 'z', 'z', null];
    const model = await indexer({ handleInvalid: 'keep' }).fit(of({ x }));
    expect(model.labels).toEqual(['z', '', 'a', 'a\0', 'a long label 1', 'a long label 2', '\uff5e', '😀']);
    expect(cells(model.transform(of({ x })), 'i')).toEqual([7, 6, 3, 2, 1, 5, 4, 0, 0, 8]);
  });

  test('ignores the entries of a dictionary that no row uses', async () => {
    const x = vectorFromArray(['gone', 'b', null, 'a', 'b'], new Dictionary(new Utf8(), new Int32())).slice(1);
    const model = await indexer({ handleInvalid: 'skip' }).fit(of({ x }));
    expect(model.labels).toEqual(['b', 'a']);
    expect(cells(model.transform(of({ x })), 'i')).toEqual([0, 1, 0]);
  });

  test('takes a number as one category in any number type', async () => {
    const columns = [Int32Array.of(20_000_000, 3, 3), [2e7, 3, 3], [20_000_000n, 3n, 3n], Float32Array.of(2e7, 3, 3)];
    for (const fitted of columns) {
      const model = await indexer().fit(of({ x: fitted }));
      for (const x of columns) expect(cells(model.transform(of({ x })), 'i')).toEqual([1, 0, 0]);
    }
  });

  test('keeps apart longs that one double would stand for', async () => {
    const model = await indexer().fit(of({ x: [2n ** 60n, 2n ** 60n + 1n] }));
    expect(model.labels).toEqual(['1152921504606846976', '1152921504606846977']);
  });

  test('indexes 100,000 categories', async () => {
    const frame = of({ x: Array.from({ length: 150_000 }, (_, i) => `category ${i % 100_000}`) });
    const model = await indexer().fit(frame);
    const [{ labels }, indices] = [model, model.transform(frame).column('i').toArray()];
    expect(labels.length).toBe(100_000);
    expect(indices.findIndex((index, i) => labels[index] !== `category ${i % 100_000}`)).toBe(-1);
  });

  test('names the row that it cannot index', async () => {
    const model = StringIndexerModel.fromLabels(['a'], { inputCol: 'x', outputCol: 'i' });
    await expectError(() => model.transform(of({ x: ['a', 'Oslo'] })), 'UNSEEN_CATEGORY', '"x", row 1 holds "Oslo"');
    await expectError(() => model.transformRow({ x: null }), 'INVALID_VALUE', 'row 0 is null');
    await expectError(() => indexer().fit(of({ x: [true] })), 'COLUMN_TYPE', 'boolean');
    await expectError(() => indexer({ inputCols: ['x'] }).fit(of({ x: ['a'] })), 'INVALID_PARAM', 'do not mix');
  });
});

describe('OneHotEncoder', () => {
  const encoder = new OneHotEncoder({ inputCol: 'i', outputCol: 'v' });

  test('gives a column of one category no slots', async () => {
    const assembler = new VectorAssembler({ inputCols: ['v', 'y'], outputCol: 'all' });
    const frame = of({ x: ['a', 'a'], y: [1, 2] });
    const model = await new Pipeline({ stages: [indexer(), encoder, assembler] }).fit(frame);
    expect(cells(model.transform(frame), 'all')).toEqual([[1], [2]]);
  });

  test('refuses what is no index', async () => {
    await expectError(() => encoder.fit(of({ i: [0, 1.5] })), 'INVALID_VALUE', 'row 1 holds 1.5');
    await expectError(() => encoder.fit(of({ i: [0, 1e9] })), 'LIMIT_EXCEEDED', '1000000001 slots');
    const model = await encoder.fit(of({ i: [0, 2] }));
    await expectError(() => model.transform(of({ i: [2, 3] })), 'UNSEEN_CATEGORY', 'row 1 holds 3');
    expect(cells(model.copy({ handleInvalid: 'keep' }).transform(of({ i: [2, null] })), 'v')).toEqual([
      [0, 0, 1],
      [0, 0, 0],
    ]);
  });
});

describe('VectorAssembler', () => {
  const assembler = (handleInvalid) => new VectorAssembler({ inputCols: ['x', 'v'], outputCol: 'all', handleInvalid });

  test.each([[[0, 5]], [Vectors.sparse(2, [1], [5])]])('handles a null among vectors like %j', async (vector) => {
    const frame = of({ x: [1, 2, 3], v: [vector, null, vector] });
    await expectError(() => assembler('error').transform(frame), 'INVALID_VALUE', '"v", row 1 is null');
    expect(cells(assembler('skip').transform(frame), 'x')).toEqual([1, 3]);
    expect(cells(assembler('keep').transform(frame), 'all')).toEqual([
      [1, 0, 5],
      [2, Number.NaN, Number.NaN],
      [3, 0, 5],
    ]);
  });

  test.each(['error', 'skip', 'keep'])('refuses a long that would be rounded, under %s', async (mode) => {
    const frame = of({ x: [2n ** 60n, 2n ** 60n + 1n], v: [[1], [2]] });
    await expectError(() => assembler(mode).transform(frame), 'INVALID_VALUE', 'row 1 holds 1152921504606846977');
  });
});
