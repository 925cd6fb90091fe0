import type { Edge } from '../../../collector/threads/totals/schemas.ts'

/** A send that was refused never arrived, so it is in neither an edge's `messages` nor its `errors`. */
export function attemptsOn({ messages, refused }: Edge): number {
  return messages + refused
}

export function failuresOn({ errors, refused }: Edge): number {
  return errors + refused
}
