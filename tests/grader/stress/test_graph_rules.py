import random
from itertools import combinations

from grader.stress.shrinking.learnt_rules import InferredConstraints


def graph_text(vertex_count, edges):
    lines = [(vertex_count, len(edges)), *edges]
    return "".join(f"{first} {second}\n" for first, second in lines).encode()


def test_an_edge_of_a_simple_graph_may_not_be_repeated_in_reverse():
    rng, inputs = random.Random(1), []
    for _ in range(60):
        vertex_count = rng.randint(4, 8)
        pairs = rng.sample(list(combinations(range(1, vertex_count + 1), 2)), rng.randint(1, 6))
        inputs.append(graph_text(vertex_count, [rng.sample(pair, 2) for pair in pairs]))
    rules = InferredConstraints.learn(inputs)
    assert rules.is_legal(graph_text(4, [(1, 2), (3, 1)]))
    assert not rules.is_legal(graph_text(4, [(1, 2), (2, 1)]))
