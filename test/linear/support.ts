import { DataFrame, VectorAssembler } from 'arrowfit';

export const range = (count, value = (i) => i) => Float64Array.from({ length: count }, (_, i) => value(i));

/** A frame whose `features` are the given columns, beside the others. */
export const assembled = (features, others) =>
  new VectorAssembler({ inputCols: Object.keys(features), outputCol: 'features' }).transform(
    DataFrame.fromColumns({ ...features, ...others }),
  );

export const named = (columns) => Object.fromEntries(columns.map((values, j) => [`x${j}`, values]));

export const predictions = (model, frame) => model.transform(frame).column('prediction').toArray();

export const estimates = (model) => [...model.coefficients, model.intercept];
