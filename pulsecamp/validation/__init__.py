"""The product measured against outside recordings and simulated truth.

Each part is a module whose `rows` takes the folder of outside recordings. `table` lists the parts.
"""
