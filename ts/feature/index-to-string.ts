import { Dictionary, Int32, Utf8, Vector } from 'apache-arrow';
import { call, type Task } from '../backend/task.js';
import { type Attribute, ScalarColumn } from '../frame/column.js';
import type { DataFrame } from '../frame/data-frame.js';
import { textFromValues } from '../frame/from-values.js';
import { numericInput } from '../frame/inputs.js';
import { columnView } from '../frame/views.js';
import { chunkOf } from '../frame/wrap.js';
import type { Flow } from '../stage/flow.js';
import { type ParamValues, param } from '../stage/params.js';
import type { RowScope, RowStep } from '../stage/row-scope.js';
import { Transformer } from '../stage/transformer.js';
import { quote } from '../wording.js';
import { cellError, columnPairs, invalidParam, outputParam, pairFlows } from './columns.js';
import { attributeIn, columnwiseStep } from './row-steps.js';

const params = {
  inputCol: param.string('The column of indices.', undefined),
  ...outputParam,
  labels: param.strings(
    'The label of each index. Unset, they are those that StringIndexer put on the column.',
    undefined,
  ),
};

/** Turns indices back into their labels. */
export class IndexToString extends Transformer<ParamValues<typeof params>> {
  /** @internal */
  static readonly kind = { name: 'IndexToString', prefix: 'idxToStr', params };

  /** @internal */
  flows(): Flow[] {
    return pairFlows(this);
  }

  #labels(attribute: Attribute | undefined): readonly string[] | undefined {
    return this.params.labels?.length ? this.params.labels : attribute?.labels;
  }

  /** @internal */
  protected *apply(frame: DataFrame): Task<DataFrame> {
    const [[name, output]] = columnPairs(this);
    const { values, attribute } = numericInput(frame, name, 'input');
    const labels = this.#labels(attribute);
    if (!labels) throw invalidParam(`column ${quote(name)} carries no labels. Set labels to the indexer model's.`);
    const request = { column: columnView(name, values), categories: labels.length };
    const { codes, validity, firstInvalid: row } = yield* call('feature.truncateIndices', request);
    if (row !== null) {
      const rest = `, but there are ${labels.length} labels. Give a label for every index.`;
      throw cellError('INVALID_VALUE', name, row, values.get(row), rest);
    }
    const buffers = { data: codes, dictionary: textFromValues(labels) };
    const strings = chunkOf(new Dictionary(new Utf8(), new Int32()), codes.length, buffers, validity);
    return frame.append([output, new ScalarColumn(new Vector([strings]))]);
  }

  /** @internal */
  override rowStep(scope: RowScope): RowStep | null {
    const pairs = columnPairs(this);
    const labels = this.#labels(attributeIn(scope, pairs[0][0]));
    return labels
      ? columnwiseStep(scope, pairs, [(index) => (typeof index === 'number' ? labels[index] : undefined)])
      : null;
  }
}
