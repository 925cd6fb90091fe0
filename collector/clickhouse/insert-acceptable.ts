import { errorType } from './errors.ts'
import type { InsertTarget, Pool } from './pool.ts'

// ClickHouse's errors that blame the data. Any other is taken for an outage, and the same rows are tried again.
const BAD_DATA =
  /^(CANNOT_(PARSE|READ_ARRAY|CONVERT|INSERT_NULL)|INCORRECT_DATA|VIOLATED_CONSTRAINT|TYPE_MISMATCH|TOO_LARGE_(STRING|ARRAY)_SIZE|(ARGUMENT_OUT_OF_BOUND|DECIMAL_OVERFLOW|UNKNOWN_ELEMENT_OF_ENUM|VALUE_IS_OUT_OF_RANGE|FUNCTION_THROW_IF))/

/** Pieces of the bytes that were to be inserted. Each refused one is a single row. */
export type Inserted = Record<'accepted' | 'refused', Buffer[]>

/** Inserts the rows, a line each, that ClickHouse will take. It halves the batch to find those that it won't. */
export async function insertAcceptable(pool: Pool, target: InsertTarget, rows: Buffer): Promise<Inserted> {
  try {
    await pool.insertBytes(target, rows)
    return { accepted: [rows], refused: [] }
  } catch (error) {
    if (!BAD_DATA.test(errorType(error) ?? '')) throw error
  }
  const middle = rows.lastIndexOf('\n', (rows.length >> 1) - 1) + 1 || rows.indexOf('\n') + 1
  if (middle === rows.length) return { accepted: [], refused: [rows] }
  const first = await insertAcceptable(pool, target, rows.subarray(0, middle))
  const second = await insertAcceptable(pool, target, rows.subarray(middle))
  return { accepted: first.accepted.concat(second.accepted), refused: first.refused.concat(second.refused) }
}
