"""One network of each family that has a closed form: (reactions, initial counts)."""

FAMILIES = {
    "immigration and death": (["0 -> X @ a", "X -> 0 @ b"], {"X": 3}),
    "chain with inflow": (["0 -> A @ a", "A -> B @ b", "B -> C @ c", "C -> 0 @ d"], {"A": 2}),
    "reversible step": (["A <-> B @ a, b", "0 -> A @ c", "B -> 0 @ d"], {"A": 1, "B": 2}),
    "cycle of three": (["A -> B @ a", "B -> C @ b", "C -> A @ c"], {"A": 3}),
    "cycle of four": (["A -> B @ a", "B -> C @ b", "C -> D @ c", "D -> A @ d"], {"A": 3}),
    "inflow in batches": (["0 -> 2 A + B @ a", "A -> B @ b", "B -> 0 @ c"], {"A": 1}),
    "birth, death, immigration": (["X -> 2 X @ a", "X -> 0 @ b", "0 -> X @ c"], {"X": 2}),
    "threefold branching": (["X -> 3 X @ a"], {"X": 1}),
    "fivefold branching": (["X -> 5 X @ a", "0 -> 4 X @ b"], {"X": 2}),
    "gene, mRNA, protein": (
        ["G -> G + M @ a", "M -> M + P @ b", "M -> 0 @ c", "P -> 0 @ d"],
        {"G": 1},
    ),
}
