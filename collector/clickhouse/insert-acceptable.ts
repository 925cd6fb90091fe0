import { errorType } from './errors.ts'
import type { Lines } from './lines.ts'
import type { InsertTarget, Pool } from './pool.ts'

// ClickHouse's errors that blame the data. Any other is taken for an outage, and the same rows are tried again.
const BAD_DATA =
  /^(CANNOT_(PARSE|READ_ARRAY|CONVERT|INSERT_NULL)|INCORRECT_DATA|VIOLATED_CONSTRAINT|TYPE_MISMATCH|TOO_LARGE_(STRING|ARRAY)_SIZE|(ARGUMENT_OUT_OF_BOUND|DECIMAL_OVERFLOW|UNKNOWN_ELEMENT_OF_ENUM|VALUE_IS_OUT_OF_RANGE|FUNCTION_THROW_IF))/

/** Inserts the rows that ClickHouse will take, halving the batch to find those it won't, and returns their indexes. */
export async function insertAcceptable(
  pool: Pool,
  target: InsertTarget,
  lines: Lines,
  from = 0,
  to = lines.count,
): Promise<number[]> {
  try {
    await pool.insertBytes(target, lines.bytes(from, to))
    return []
  } catch (error) {
    if (!BAD_DATA.test(errorType(error) ?? '')) throw error
    if (to - from === 1) return [from]
    const middle = (from + to) >> 1
    return [
      ...(await insertAcceptable(pool, target, lines, from, middle)),
      ...(await insertAcceptable(pool, target, lines, middle, to)),
    ]
  }
}
