/* A heuristic in C: from a random order, move one item at a time to its best place, and then start again.
 *
 *     cc -O2 -o descent examples/descent.c
 *     obop compare examples/wines.txt --algorithms lia --program "descent=./descent {costs} {seed}" --time-limit 1
 *
 * It prints each order that beats all before it, and runs until obop ends it. The items' places need not be
 * consecutive: an odd place is a bucket, and an even one the gap between two.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int n;
static double *before; /* before[r * n + s] is the cost of r ahead of s */
static double *tie;
static int *place;
static double *cost; /* of one item, at each place */

static double *read_matrix(FILE *file) {
    double *matrix = malloc(sizeof(double) * n * n);
    for (int entry = 0; entry < n * n; entry++)
        if (fscanf(file, "%lf", &matrix[entry]) != 1) exit(1);
    return matrix;
}

static double value_of_order(void) {
    double value = 0;
    for (int r = 0; r < n; r++)
        for (int s = 0; s < n; s++) {
            if (place[r] < place[s]) value += before[r * n + s];
            if (place[r] == place[s] && r < s) value += tie[r * n + s];
        }
    return value;
}

/* Give the buckets the places 1, 3, 5 and so on. */
static void renumber(void) {
    int *next = calloc(2 * n + 1, sizeof(int));
    for (int item = 0; item < n; item++) next[place[item]] = 1;
    for (int old = 0, count = 0; old <= 2 * n; old++)
        if (next[old]) next[old] = 2 * count++ + 1;
    for (int item = 0; item < n; item++) place[item] = next[place[item]];
    free(next);
}

/* Move an item to its best place, and return whether that gained anything. */
static int move(int item) {
    for (int at = 0; at <= 2 * n; at++) cost[at] = 0;
    for (int other = 0; other < n; other++) { /* the changes as the item joins the other, and as it passes it */
        cost[place[other]] += tie[item * n + other] - before[item * n + other];
        cost[place[other] + 1] += before[other * n + item] - tie[item * n + other];
    }
    int best = 0;
    for (int at = 1; at <= 2 * n; at++) {
        cost[at] += cost[at - 1];
        if (cost[at] < cost[best]) best = at;
    }
    if (cost[best] > cost[place[item]] - 1e-9) return 0;
    place[item] = best;
    renumber();
    return 1;
}

int main(int count, char **arguments) {
    FILE *file = count == 3 ? fopen(arguments[1], "r") : NULL;
    if (!file || fscanf(file, "%d", &n) != 1) {
        fprintf(stderr, "usage: descent COSTS SEED\n");
        return 1;
    }
    before = read_matrix(file);
    tie = read_matrix(file);
    place = malloc(sizeof(int) * n);
    cost = malloc(sizeof(double) * (2 * n + 1));
    srand(atoi(arguments[2]) + 1); /* the seeds 0 and 1 give the same numbers */

    for (double best = INFINITY;;) {
        for (int item = 0; item < n; item++) place[item] = 2 * (rand() % n) + 1;
        for (int gained = 1; gained;) {
            gained = 0;
            for (int item = 0; item < n; item++) gained |= move(item);
            double value = value_of_order();
            if (value < best - 1e-9) {
                best = value;
                for (int item = 0; item < n; item++) printf("%d ", place[item]);
                printf("\n");
                fflush(stdout); /* or the line would be lost when obop ends the program */
            }
        }
    }
}
