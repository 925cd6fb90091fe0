/** Browsers and proxies resolve `.` and `..` in a path, encoded or not, and nginx refuses a NUL there. */
const LOST_IN_PATH = /(^|\/)\.\.?(\/|$)|\0/

/** Stands in a path for the id, which is then in the query. A report's `-` means no id, so no thread has this one. */
export const ID_IN_QUERY = '-'

function encodeId(id: string): string {
  // `encodeURIComponent` throws on half a surrogate pair, and leaves marks that end a link in a chat message or a mail.
  return encodeURIComponent(id.replace(/\p{Surrogate}/gu, '\ufffd')).replace(
    /[!'()*~]|\.$/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  )
}

/** Where a thread's page is, below the dashboard's root. */
export function threadLink(id: string): string {
  return LOST_IN_PATH.test(id) ? `/threads/${ID_IN_QUERY}?id=${encodeId(id)}` : `/threads/${encodeId(id)}`
}

/** Where a thread is in the API. A proxy may decode a slash in a path, which would then name another route. */
export function threadRoute(id: string): string {
  return id.includes('/') ? `/api/threads/${ID_IN_QUERY}?id=${encodeId(id)}` : `/api${threadLink(id)}`
}
