import { keyOf } from '../../clickhouse/key.ts'
import { BYTES_PER_ROW } from '../table/report-groups.ts'
import type { FiledReport } from './filed-report.ts'

/** A group is the reports that are filed under one id. This is all that it takes to find a group's thread. */
export interface GroupSummary {
  /** The number of reports, repeats included. A large report counts as several. */
  weight: number
  /** The ids that the reports name as belonging to the group's id. An id may be listed more than once. */
  members: readonly string[]
  /** A report says that the group's id is a hop of this message, should that message be known. */
  joinsIfKnown: string | undefined
  /** A report shows that the group's id is no hop of another message. */
  isOwnId: boolean
}

/** The part of a group that came in one batch. */
export interface FiledGroup extends GroupSummary {
  id: string
  key: number
  /** The results of `packReport`. */
  packed: string
  /** The length of the reports' text. */
  size: number
  /** The group has a report that usually ends its thread, such as the handling of a final ack. */
  hasEnded: boolean
  /** The group has an `ERR`. */
  hasFailed: boolean
}

export function emptyGroup(id: string): FiledGroup {
  return {
    id,
    key: keyOf(id),
    packed: '',
    size: 0,
    hasEnded: false,
    hasFailed: false,
    weight: 0,
    members: [],
    joinsIfKnown: undefined,
    isOwnId: false,
  }
}

export function addToSummary(
  summary: GroupSummary,
  { size, members, joinsIfKnown }: Pick<FiledReport, 'size' | 'members' | 'joinsIfKnown'>,
): void {
  summary.weight += Math.ceil(size / BYTES_PER_ROW) | 0
  for (const member of members) if (member !== summary.members.at(-1)) summary.members = pushed(summary.members, member)
  if (joinsIfKnown === undefined) summary.isOwnId = true
  else summary.joinsIfKnown = joinsIfKnown
}

/** Adds an item to a list. An empty list may be shared, so it is replaced and not changed. */
export function pushed<Item>(list: readonly Item[], item: Item): readonly Item[] {
  if (!list.length) return [item]
  ;(list as Item[]).push(item)
  return list
}
