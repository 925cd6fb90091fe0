import type { Thread } from '../../../collector/reconstruct/model/thread.ts'
import { threadRoute } from '../../../protocol/thread-link.ts'
import { get } from '../api/client.ts'

/** An invitation can have a thousand children; these many share its timeline. */
export const MAX_CHILDREN = 8

export function getThread(id: string, signal: AbortSignal): Promise<Thread> {
  return get(threadRoute(id), signal)
}

/** A parent is often an invitation that nobody reported, so a search asks after it, which can't fail with a 404. */
export async function getRelatives(
  parentId: string | null,
  childIds: string[],
  signal: AbortSignal,
): Promise<Thread[]> {
  const ids = [...childIds]
  if (parentId !== null) {
    const query = new URLSearchParams({ id: parentId })
    const { threads } = await get<{ threads: { id: string }[] }>(`/api/threads?${query}`, signal)
    if (threads.some(({ id }) => id === parentId)) ids.unshift(parentId)
  }
  return Promise.all(ids.map((id) => getThread(id, signal)))
}
