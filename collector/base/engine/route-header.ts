/** On the engine's answers: the pattern of the route that answered, for the HTTP thread's metrics. */
export const ROUTE_HEADER = 'x-didtrace-route'
