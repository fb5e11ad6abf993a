"""The estimator of Blundell, Pistaferri and Saporta-Eksten (2016). Citations: its appendix."""
