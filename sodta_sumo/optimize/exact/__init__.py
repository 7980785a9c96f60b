"""The paper's problem on fixed paths: several starts, and a lower bound."""
