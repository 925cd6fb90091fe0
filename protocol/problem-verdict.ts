/** The answer to "is anything wrong?", for the dashboard and the command alike. */
export function verdictOn(problems: { state: string }[]): { activeCount: number; isAllWell: boolean; text: string } {
  const count = (wanted: string): number => problems.filter(({ state }) => state === wanted).length
  const activeCount = count('active')
  if (activeCount)
    return {
      activeCount,
      isAllWell: false,
      text: `${activeCount} ${activeCount === 1 ? 'problem is' : 'problems are'} active.`,
    }
  // A quiet problem may not be over.
  const isAllWell = count('quiet') === 0
  return {
    activeCount,
    isAllWell,
    text: isAllWell ? 'All is well.' : 'Nothing is going wrong now, but not all is known to be over.',
  }
}
