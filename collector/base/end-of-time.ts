/**
 * The latest bound that a query may put on a time. A table partitioned by day turns the bound into a `Date`, which ends
 * in June 2149. Up to ClickHouse 26.1 a later one wraps around, and the query silently matches no row.
 */
export const END_OF_TIME_MS = Date.UTC(2149, 0)
