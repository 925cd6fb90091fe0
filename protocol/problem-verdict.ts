/** What the dashboard and the command say when no problem is active, and `undefined` while one is. */
export function verdictOn(problems: { state: string }[]): { isAllWell: boolean; text: string } | undefined {
  if (problems.some(({ state }) => state === 'active')) return undefined
  // A quiet problem may not be over.
  const isAllWell = !problems.some(({ state }) => state === 'quiet')
  return {
    isAllWell,
    text: isAllWell ? 'All is well.' : 'Nothing is going wrong now, but not all is known to be over.',
  }
}
